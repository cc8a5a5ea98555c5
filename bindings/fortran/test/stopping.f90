! Calls that must stop the program. It runs itself once for each, and expects that.
program stopping
  use checks
  implicit none

  type(ahs_solver) :: solver, copy
  character(4096) :: path, mistake

  call get_command_argument(0, path)
  call get_command_argument(1, mistake)
  call start(solver, 'u_t = u_xx')
  select case (mistake)
  case ('text')
    call solver%set_equation('u_t = sine(u)')
  case ('copy')
    copy = solver
  case default
    call expect(stops_saying('text', 'sine'), 'a failure without stat stops')
    call expect(stops_saying('copy', 'save_buffer'), 'a solver in use is not assigned')
    solver = copy
  end select

contains

  logical function stops_saying(which, word)
    character(*), intent(in) :: which, word
    integer :: status

    status = -1
    call execute_command_line('said=$("'//trim(path)//'" '//which//' 2>&1) && exit 1; '// &
      'echo "$said" | grep -q "^ahs: .*'//word//'"', exitstat=status)
    stops_saying = status == 0
  end function stops_saying

end program stopping
