set_source_files_properties(src/products/row.c PROPERTIES COMPILE_OPTIONS -fopenmp-simd)
