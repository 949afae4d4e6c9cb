# Finds ParaView's headers and libraries; sets BOLTZLENS_HAVE_PARAVIEW and paraview_libraries.
# find_package(ParaView) is passed over, since it demands the development files of all that ParaView
# was built with. Point CMAKE_PREFIX_PATH at a ParaView outside the system's folders.

set(BOLTZLENS_PARAVIEW AUTO CACHE STRING "Build the paraview back end: AUTO, ON or OFF")
set_property(CACHE BOLTZLENS_PARAVIEW PROPERTY STRINGS AUTO ON OFF)
set(BOLTZLENS_HAVE_PARAVIEW OFF)

# Sets `missing` to the first thing that is.
function(boltzlens_find_paraview)
  set(folders "")
  foreach(version 6.4 6.3 6.2 6.1 6.0 5.13 5.12 5.11)
    list(APPEND folders paraview-${version})
  endforeach()
  find_path(BOLTZLENS_PARAVIEW_INCLUDE_DIR vtkInSituInitializationHelper.h
            PATH_SUFFIXES ${folders} paraview DOC "ParaView's headers")
  set(missing "the headers of ParaView 5.11 or later" PARENT_SCOPE)
  if(NOT EXISTS ${BOLTZLENS_PARAVIEW_INCLUDE_DIR}/vtkPVVersion.h)
    return()
  endif()
  file(STRINGS ${BOLTZLENS_PARAVIEW_INCLUDE_DIR}/vtkPVVersion.h line REGEX "PARAVIEW_VERSION_FULL ")
  string(REGEX MATCH "[0-9]+\\.[0-9]+" version "${line}")
  if(version VERSION_LESS 5.11)
    return()
  endif()

  get_filename_component(prefix ${BOLTZLENS_PARAVIEW_INCLUDE_DIR}/../.. ABSOLUTE)
  set(hints ${prefix}/lib ${prefix}/lib64 ${prefix}/lib/${CMAKE_LIBRARY_ARCHITECTURE}
      ${prefix}/lib64/paraview)
  set(libraries "")
  foreach(module PVInSitu RemotingApplication RemotingServerManager RemotingCore PVVTKExtensionsCore
          PythonInterpreter CommonExecutionModel CommonDataModel CommonCore sys)
    find_library(BOLTZLENS_PARAVIEW_${module} NAMES vtk${module}-pv${version} vtk${module}
                 HINTS ${hints})
    mark_as_advanced(BOLTZLENS_PARAVIEW_${module})
    if(NOT BOLTZLENS_PARAVIEW_${module})
      set(missing "ParaView's library vtk${module}" PARENT_SCOPE)
      return()
    endif()
    list(APPEND libraries ${BOLTZLENS_PARAVIEW_${module}})
  endforeach()

  # ParaView's Python need not be the first on PATH: it is the one that pvpython links.
  file(GLOB programs ${prefix}/bin/pvpython*)
  set(python "")
  foreach(program IN LISTS programs)
    file(STRINGS ${program} needed REGEX "^libpython3[.0-9a-z]*\\.so" LIMIT_COUNT 1)
    list(APPEND python ${needed})
  endforeach()
  if(python)
    find_library(BOLTZLENS_PARAVIEW_PYTHON NAMES ${python} HINTS ${hints} DOC "ParaView's libpython")
  endif()
  if(NOT BOLTZLENS_PARAVIEW_PYTHON)
    set(missing "pvpython or its libpython (BOLTZLENS_PARAVIEW_PYTHON)" PARENT_SCOPE)
    return()
  endif()

  include(CheckLanguage)
  check_language(CXX)
  if(NOT CMAKE_CXX_COMPILER)
    unset(CMAKE_CXX_COMPILER CACHE)
    set(missing "a C++ compiler" PARENT_SCOPE)
    return()
  endif()
  message(STATUS "The paraview back end uses ParaView ${version}")
  set(paraview_libraries ${libraries} PARENT_SCOPE)
  set(BOLTZLENS_HAVE_PARAVIEW ON PARENT_SCOPE)
endfunction()

if(BOLTZLENS_PARAVIEW)
  boltzlens_find_paraview()
  string(TOUPPER ${BOLTZLENS_PARAVIEW} wanted)
  if(NOT BOLTZLENS_HAVE_PARAVIEW AND wanted STREQUAL AUTO)
    message(STATUS "The paraview back end is left out, for want of ${missing}")
  elseif(NOT BOLTZLENS_HAVE_PARAVIEW)
    message(FATAL_ERROR "BOLTZLENS_PARAVIEW is on, but the back end needs ${missing}")
  endif()
endif()
