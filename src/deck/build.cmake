file(GLOB table_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/table/*.c)
target_sources(boltzlens_core PRIVATE ${table_sources})

# Nothing reads errno or the exception flags after a formula, and sparing them lets loops vectorise.
# Neither option changes a result.
set_source_files_properties(
  ${CMAKE_CURRENT_LIST_DIR}/operations.c ${CMAKE_CURRENT_LIST_DIR}/table/interpolate.c
  ${CMAKE_CURRENT_LIST_DIR}/table/cubic.c
  PROPERTIES COMPILE_OPTIONS "-fno-math-errno;-fno-trapping-math")
