# Discrete ordinates reach the products only through the public library.
target_link_libraries(test_mpi_products_of_ordinates PRIVATE boltzlens_library)
