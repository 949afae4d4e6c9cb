# Joins page/'s HTML, CSS and JavaScript, and writes the bytes as a list that page.c includes.
# That is done when configuring, so that the linters find the list before anything is built.
foreach(language IN ITEMS html css js)
  set(page_source ${CMAKE_CURRENT_LIST_DIR}/page/page.${language})
  file(READ ${page_source} page_${language})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_source})
endforeach()
string(REPLACE "/*page.css*/" "${page_css}" page_html "${page_html}")
string(REPLACE "/*page.js*/" "${page_js}" page_html "${page_html}")
string(HEX "${page_html}" page_bytes)
string(REGEX REPLACE "(..)" "0x\\1,\n" page_bytes "${page_bytes}")
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/page_bytes.inc CONTENT "${page_bytes}")
set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/page.c
                            PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/generated)
