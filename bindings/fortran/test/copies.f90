! Copies that get past the defined assignment. Only the first to be used keeps the handle.
program copies
  use checks
  implicit none

  type :: holder
    type(ahs_solver), allocatable :: solver
  end type holder

  type :: many_holder
    type(ahs_solver), allocatable :: solvers(:)
  end type many_holder

  call by_source()
  call by_assigning_a_holder()
  call by_assigning_a_holder_of_many()
  call moves_are_no_copies()

contains

  subroutine expect_works(solver, what)
    type(ahs_solver), intent(inout) :: solver
    character(*), intent(in) :: what
    real(dp) :: u(1)

    call solver%advance(0.1_dp)
    call solver%evaluate('u', [1.0_dp], u)
    call expect(abs(u(1) - heat(0.1_dp, 1.0_dp)) < near, what)
  end subroutine expect_works

  subroutine expect_refused(copy, what)
    type(ahs_solver), intent(inout) :: copy
    character(*), intent(in) :: what
    character(200) :: message
    integer :: stat

    call copy%advance(0.1_dp, stat, message)
    call expect(stat == AHS_ERROR_ARGUMENT .and. index(message, 'save_buffer') > 0, what)
  end subroutine expect_refused

  subroutine by_source()
    type(ahs_solver), allocatable :: original, copy, second

    allocate (original)
    call start(original, 'u_t = u_xx')
    allocate (copy, source=original)
    call expect_works(copy, 'a copy that is used first takes the solver')
    call expect_refused(original, 'its original is then refused')
    deallocate (original)
    call expect_works(copy, 'and frees nothing')

    call move_alloc(copy, original)
    allocate (copy, source=original)
    deallocate (original)
    allocate (second, source=copy)
    allocate (original)
    call start(original, 'u_t = u_xx')
    call expect_refused(copy, 'a copy that outlives its original is refused')
    call expect_refused(second, 'so is a copy of that')
    call start(copy, 'u_t = u_xx')
    call expect_works(copy, 'a copy may start anew')
    call expect_works(original, 'a new solver is not mistaken for the old')
  end subroutine by_source

  subroutine by_assigning_a_holder()
    type(holder) :: original, copy, unused

    allocate (original%solver)
    call start(original%solver, 'u_t = u_xx')
    copy = original
    call expect_works(original%solver, 'the original within a holder goes on')
    call expect_refused(copy%solver, 'a copy within a holder is refused')
    ! Both of these end here, and the handle is freed once.
    unused = original
  end subroutine by_assigning_a_holder

  subroutine by_assigning_a_holder_of_many()
    type(many_holder) :: original, copy

    allocate (original%solvers(2))
    call start(original%solvers(2), 'u_t = u_xx')
    copy = original
    call expect_works(original%solvers(2), 'the original within an array goes on')
    call expect_refused(copy%solvers(2), 'a copy within an array is refused')
  end subroutine by_assigning_a_holder_of_many

  subroutine moves_are_no_copies()
    type(ahs_solver), allocatable :: solvers(:), moved(:)

    allocate (solvers(3))
    call start(solvers(3), 'u_t = u_xx')
    call move_alloc(solvers, moved)
    call expect_works(moved(3), 'move_alloc keeps a solver')
    call take_packed(moved(1:3:2))
    call expect_works(moved(3), 'and hands them back')
  end subroutine moves_are_no_copies

  subroutine take_packed(solvers)
    type(ahs_solver), intent(inout) :: solvers(2)

    call expect_works(solvers(2), 'a section that is packed for a call keeps its solvers')
  end subroutine take_packed

end program copies
