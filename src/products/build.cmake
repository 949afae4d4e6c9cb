file(GLOB product_kinds CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/kinds/*.c)
target_sources(boltzlens_core PRIVATE ${product_kinds})
set_source_files_properties(src/products/row.c PROPERTIES COMPILE_OPTIONS -fopenmp-simd)
