file(GLOB table_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/table/*.c)
target_sources(boltzlens_core PRIVATE ${table_sources})
