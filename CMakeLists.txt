cmake_minimum_required(VERSION 3.16)
project(trackers_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# The generator exports NumPy's include folder, which CMake refuses when it lies inside the
# checkout, as it does in the environment that scripts/activate makes.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  get_target_property(folders ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "/numpy/")
    set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endif()

# The generator has already made a Python package of this name, and a second
# ament_python_install_package would clash with it, so our code is copied into that one.
install(DIRECTORY trackers_ros/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE PATTERN "_core.*.so" EXCLUDE)
option(BUILD_CORE "Compile trackers_ros._core. The scripts have done so already, in the checkout." ON)
if(BUILD_CORE)
  add_custom_target(core ALL COMMAND ${CMAKE_COMMAND} -E env CXX=${CMAKE_CXX_COMPILER} ${Python3_EXECUTABLE}
    ${CMAKE_CURRENT_SOURCE_DIR}/cpp/build.py ${CMAKE_CURRENT_BINARY_DIR}/core)
  install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/core/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME})
endif()
install(DIRECTORY msg/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/messages/definitions)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME})

function(install_entry_point name module destination)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/entry_points/${name})
  configure_file(scripts/entry_point.in ${script} @ONLY)
  install(PROGRAMS ${script} DESTINATION ${destination})
endfunction()

file(GLOB nodes CONFIGURE_DEPENDS trackers_ros/nodes/*_node.py)
foreach(path ${nodes})
  get_filename_component(node ${path} NAME_WE)
  install_entry_point(${node} nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_entry_point(trackers-ros cli.main bin)
install(PROGRAMS examples/slow_on_warning.py DESTINATION lib/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 900)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
