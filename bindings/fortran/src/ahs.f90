! Module ahs: the solver as a Fortran 2008 type. Compile ahs_c.f90 first, and link with -lahs.
!
! Each procedure does what its namesake in ahs.h does, with ordinary strings, arrays that know
! their size, and axes counted from 1. Each takes an optional `stat` and `errmsg`, as `allocate`
! does: without `stat`, a failure prints its message and stops the program.

module ahs_solvers
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use ahs_c
  implicit none
  private
  public :: ahs_status_message, ahs_key_info
  public :: ahs_real_function, ahs_complex_function, ahs_real_operator, ahs_complex_operator
  public :: ahs_step_monitor, ahs_rank_reduction

  integer, parameter :: dp = c_double, i32 = c_int32_t, i64 = c_int64_t

  ! The basis of one axis, as an operator receives it.
  type, public :: ahs_axis
    integer :: order
    real(dp) :: center, scale, wavenumber, chirp
  end type ahs_axis

  ! One adaptation. `kind` is one of AHS_EVENT_*.
  type, public :: ahs_event
    real(dp) :: t
    integer :: axis, kind
    real(dp) :: from, to, indicator, loss
  end type ahs_event

  ! `user` is what was given with the callback. `stat` arrives as 0: set it to 1 to have the step
  ! retried smaller, or below 0 to stop. A monitor cancels with any value but 0.
  abstract interface
    subroutine ahs_real_function(t, points, args, values, user, stat)
      import :: dp
      real(dp), intent(in) :: t, points(:, :), args(:, :)  ! (point, axis) and (point, argument)
      real(dp), intent(out) :: values(:)
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_real_function

    subroutine ahs_complex_function(t, points, args, values, user, stat)
      import :: dp
      real(dp), intent(in) :: t, points(:, :)
      complex(dp), intent(in) :: args(:, :)
      complex(dp), intent(out) :: values(:)
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_complex_function

    subroutine ahs_real_operator(t, basis, input, output, user, stat)
      import :: dp, ahs_axis
      real(dp), intent(in) :: t
      type(ahs_axis), intent(in) :: basis(:)
      real(dp), intent(in) :: input(:)
      real(dp), intent(out) :: output(:)
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_real_operator

    subroutine ahs_complex_operator(t, basis, input, output, user, stat)
      import :: dp, ahs_axis
      real(dp), intent(in) :: t
      type(ahs_axis), intent(in) :: basis(:)
      complex(dp), intent(in) :: input(:)
      complex(dp), intent(out) :: output(:)
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_complex_operator

    subroutine ahs_step_monitor(t, dt, estimate, user, stat)
      import :: dp
      real(dp), intent(in) :: t, dt, estimate
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_step_monitor

    subroutine ahs_rank_reduction(operation, values, user, stat)
      import :: dp
      integer, intent(in) :: operation
      real(dp), intent(inout) :: values(:)
      class(*), intent(inout) :: user
      integer, intent(inout) :: stat
    end subroutine ahs_rank_reduction
  end interface

  ! What a trampoline receives as `user`. One of the procedures is set.
  type :: callback
    character(:), allocatable :: name
    procedure(ahs_real_function), pointer, nopass :: real_function => null()
    procedure(ahs_complex_function), pointer, nopass :: complex_function => null()
    procedure(ahs_real_operator), pointer, nopass :: real_operator => null()
    procedure(ahs_complex_operator), pointer, nopass :: complex_operator => null()
    procedure(ahs_step_monitor), pointer, nopass :: monitor => null()
    procedure(ahs_rank_reduction), pointer, nopass :: reduction => null()
    class(*), pointer :: user => null()
    integer :: no_user = 0  ! the target of `user` if none was given
    integer :: dimension = 0, scalar = AHS_REAL
    type(callback), pointer :: next => null()
  end type callback

  ! The solver with this stamp owns the handle; see ahs_lifetime.inc.
  type :: ownership_record
    integer(i64) :: stamp = 0
    type(ownership_record), pointer :: next => null()
  end type ownership_record

  ! Solvers may be made on several threads, and Fortran has no lock for those. On Linux a
  ! pthread_mutex_t is smaller than this array, and starts as zeros.
  type(ownership_record), pointer :: unused_records => null()
  integer(i64), target :: records_mutex(16) = 0

  interface
    integer(c_int) function pthread_mutex_lock(mutex) bind(c)
      import :: c_int, c_ptr
      type(c_ptr), value :: mutex
    end function pthread_mutex_lock

    integer(c_int) function pthread_mutex_unlock(mutex) bind(c)
      import :: c_int, c_ptr
      type(c_ptr), value :: mutex
    end function pthread_mutex_unlock
  end interface

  type, public :: ahs_solver
    private
    type(c_ptr) :: handle = c_null_ptr  ! read it through `c_handle`
    type(ownership_record), pointer :: ownership => null()
    integer(i64) :: stamp = 0
    integer :: dimension = 0, scalar = AHS_REAL  ! the dimension is 0 until `declare` or a load
    type(callback), pointer :: callbacks => null()
  contains
    procedure :: declare, destroy, c_handle, set_equation, set_background, set_initial, add_stop
    procedure :: advance, step, adapt, get_basis, set_basis, get_history, get_nodes
    procedure :: projection_error, save, load, save_buffer, load_buffer
    procedure :: bind_function, bind_complex_function, bind_operator, bind_complex_operator
    procedure :: set_monitor, set_reduction

    generic :: assignment(=) => refuse_copy
    generic :: set_parameter => set_parameter_real, set_parameter_complex
    generic :: bind_table => table_real, table_1d_real, table_2d_real, table_3d_real, &
      table_complex, table_1d_complex, table_2d_complex, table_3d_complex
    generic :: set => set_real, set_int32, set_int64, set_logical, set_string
    generic :: get => get_real, get_int32, get_int64, get_logical, get_string
    generic :: evaluate => line_real, points_real, members_real, &
      line_complex, points_complex, members_complex
    generic :: evaluate_grid => grid_real, grid_2d_real, grid_3d_real, &
      grid_complex, grid_2d_complex, grid_3d_complex
    generic :: integrate => integral_real, integrals_real, integral_complex, integrals_complex
    generic :: get_state => get_state_real, get_state_complex
    generic :: set_state => set_state_real, set_state_complex
    generic :: apply_rhs => apply_rhs_real, apply_rhs_complex
    generic :: get_matrix => get_matrix_real, get_matrix_complex
    generic :: carry => carry_real, carry_complex

    procedure, private :: refuse_copy, set_parameter_real, set_parameter_complex
    procedure, private :: table_real, table_1d_real, table_2d_real, table_3d_real
    procedure, private :: table_complex, table_1d_complex, table_2d_complex, table_3d_complex
    procedure, private :: set_real, set_int32, set_int64, set_logical, set_string
    procedure, private :: get_real, get_int32, get_int64, get_logical, get_string
    procedure, private :: line_real, points_real, members_real
    procedure, private :: line_complex, points_complex, members_complex
    procedure, private :: grid_real, grid_2d_real, grid_3d_real
    procedure, private :: grid_complex, grid_2d_complex, grid_3d_complex
    procedure, private :: integral_real, integrals_real, integral_complex, integrals_complex
    procedure, private :: get_state_real, get_state_complex, set_state_real, set_state_complex
    procedure, private :: apply_rhs_real, apply_rhs_complex, get_matrix_real, get_matrix_complex
    procedure, private :: carry_real, carry_complex
    final :: finalize
  end type ahs_solver

  ! Procedures are recursive where a callback may run inside them and use another solver.
contains

  include 'ahs_errors.inc'
  include 'ahs_lifetime.inc'
  include 'ahs_problem.inc'
  include 'ahs_tables.inc'
  include 'ahs_keys.inc'
  include 'ahs_stepping.inc'
  include 'ahs_results.inc'
  include 'ahs_host_loop.inc'
  include 'ahs_callbacks.inc'

end module ahs_solvers

! What programs use: the solver, together with the constants and raw calls of ahs_c.
module ahs
  use ahs_c
  use ahs_solvers
  implicit none
end module ahs
