cmake_minimum_required(VERSION 3.16)
project(kfgp_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/FieldGrid.msg
  msg/FieldRegion.msg
  msg/GridGeometry.msg
  msg/PointMeasurement.msg
  msg/ScalarMeasurement.msg
  msg/VarianceMap.msg
  srv/QueryField.srv
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# The message generator owns the Python package's name, so ament_python_install_package would
# clash with it. Our subpackages go beside the generated ones instead.
ament_get_python_install_dir(python_dir)
foreach(subpackage cli core intake logs mission nodes)
  install(DIRECTORY kfgp_ros/${subpackage}
    DESTINATION ${python_dir}/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE
    PATTERN "*.pyc" EXCLUDE)
endforeach()

function(install_executable name module destination)
  set(executable ${CMAKE_CURRENT_BINARY_DIR}/executables/${name})
  configure_file(cmake/executable.py.in ${executable} @ONLY)
  install(PROGRAMS ${executable} DESTINATION ${destination})
endfunction()

foreach(node adaptive_estimator field_sensor follower log_player planner simulator)
  install_executable(${node} kfgp_ros.nodes.${node} lib/${PROJECT_NAME})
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
