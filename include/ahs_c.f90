! Generated from src/ffi by build.rs. Do not edit.
!
! The C interface of ahs.h, whose conventions hold here: strings end in c_null_char,
! axes count from 0 and lengths count doubles. Module ahs is the idiomatic layer.
module ahs_c
  use, intrinsic :: iso_c_binding, only: &
    c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr
  implicit none
  private :: c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr


  abstract interface

  end interface

  interface

  end interface
end module ahs_c
