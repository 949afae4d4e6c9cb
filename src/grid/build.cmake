set_source_files_properties(src/grid/census.c PROPERTIES COMPILE_OPTIONS -fopenmp-simd)
