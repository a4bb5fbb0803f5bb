cmake_minimum_required(VERSION 3.16)
project(asm_planner_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies action_msgs geometry_msgs shape_msgs std_msgs trajectory_msgs)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

option(PYTHON_ONLY "Leave out the C++ bindings, which halves the build" OFF)
if(PYTHON_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${dependencies})

# Compiling each type support library as one unit parses the ROS headers once, not once a message.
foreach(library
    rosidl_generator_py rosidl_typesupport_c rosidl_typesupport_cpp rosidl_typesupport_fastrtps_c
    rosidl_typesupport_fastrtps_cpp rosidl_typesupport_introspection_c)
  if(TARGET ${PROJECT_NAME}__${library})
    set_target_properties(${PROJECT_NAME}__${library} PROPERTIES
      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endforeach()
# This one cannot be compiled as one unit.
if(TARGET ${PROJECT_NAME}__rosidl_typesupport_introspection_cpp)
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_introspection_cpp
    PRIVATE <algorithm> <array> <memory> <string> <vector>)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
