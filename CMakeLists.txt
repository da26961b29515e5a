cmake_minimum_required(VERSION 3.16)
project(kfgp_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# The message generator owns the Python package's name, so ament_python_install_package would
# clash with it. Our subpackages go beside the generated ones instead.
ament_get_python_install_dir(python_dir)
file(GLOB initialisers CONFIGURE_DEPENDS kfgp_ros/*/__init__.py)
foreach(initialiser ${initialisers})
  get_filename_component(subpackage ${initialiser} DIRECTORY)
  install(DIRECTORY ${subpackage}
    DESTINATION ${python_dir}/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE
    PATTERN "*.pyc" EXCLUDE)
endforeach()

function(install_executable name module destination)
  set(executable ${CMAKE_CURRENT_BINARY_DIR}/executables/${name})
  configure_file(cmake/executable.py.in ${executable} @ONLY)
  install(PROGRAMS ${executable} DESTINATION ${destination})
endfunction()

install_executable(adaptive_estimator kfgp_ros.nodes.estimator.node lib/${PROJECT_NAME})
install_executable(log_player kfgp_ros.nodes.log_player lib/${PROJECT_NAME})
install_executable(mavlink_bridge kfgp_ros.nodes.mavlink_bridge lib/${PROJECT_NAME})
install_executable(viewer kfgp_ros.nodes.viewer.node lib/${PROJECT_NAME})
foreach(node field_sensor follower gazebo_view planner simulator)
  install_executable(${node} kfgp_ros.nodes.mission.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(kfgp kfgp_ros.cli.main bin)

install(DIRECTORY config launch worlds
  DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE
  PATTERN "*.pyc" EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1800 WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
