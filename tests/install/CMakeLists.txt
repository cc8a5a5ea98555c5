cmake_minimum_required(VERSION 3.13)
project(heat C Fortran)

find_package(ahs 1.0 REQUIRED)

add_executable(shared heat.c)
target_link_libraries(shared PRIVATE ahs::ahs)

add_executable(static heat.c)
target_link_libraries(static PRIVATE ahs::static)

add_executable(fortran heat.f90 ${ahs_FORTRAN_SOURCES})
target_link_libraries(fortran PRIVATE ahs::ahs)
