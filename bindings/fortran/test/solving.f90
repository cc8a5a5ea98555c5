! Module ahs against exact solutions: keys, failures, arrays, host loops and checkpoints.
program solving
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use checks
  implicit none

  real(dp), parameter :: x(3) = [-1.0_dp, 0.5_dp, 2.0_dp]

  call keys()
  call failures()
  call real_values()
  call complex_values()
  call grids()
  call members()
  call real_host_loop()
  call complex_host_loop()
  call checkpoints()
  call history()
  call background()
  call tables()

contains

  subroutine background()
    type(ahs_solver) :: solver
    real(dp) :: u(3)

    call solver%declare('x', 'u')
    call solver%set_background('u = tanh(x)')
    call solver%set_equation('u_t = u_xx')
    call solver%set_initial(0.0_dp, 'u = erf(x)')
    call solver%advance(2.0_dp)
    call solver%evaluate('u', x, u)
    call expect(all(abs(u - erf(x/3)) < 5*near), 'a front spreads between its levels')
  end subroutine background

  subroutine tables()
    type(ahs_solver) :: line, plane
    real(dp) :: nodes(121), u(3)
    complex(dp) :: sheet(2, 3), z(1, 1)
    integer :: j, stat

    nodes = [(0.125_dp*j, j=-60, 60)]
    call line%declare('x', 'u')
    call line%bind_table('f', nodes, heat(0.0_dp, nodes))
    call line%set_equation('u_t = u_xx')
    call line%set_initial(0.0_dp, 'u = f')
    call line%advance(1.0_dp)
    call line%evaluate('u', x, u)
    call expect(all(abs(u - heat(1.0_dp, x)) < near), 'a table is initial data')
    call line%bind_table('f', nodes, cmplx(nodes, 0, dp), stat=stat)
    call expect(stat == AHS_ERROR_ARGUMENT, 'a real solver takes no complex table')

    sheet = cmplx(spread(x, 1, 2), spread(x(:2), 2, 3), dp)
    call plane%declare('x y', 'u', AHS_COMPLEX)
    call plane%bind_table('g', x(:2), x, sheet, AHS_OUTSIDE_EDGE)
    call plane%bind_table('h', [1, 3], [0.0_dp, x], x**2)
    call plane%set_initial(0.0_dp, 'u = 0')
    call plane%evaluate_grid('g + h', [7.0_dp], [1.5_dp], z)
    call expect(abs(z(1, 1) - (3.75_dp, 0.5_dp)) < rounding, 'tables are read between and beyond')
    call plane%bind_table('g', x, x(:2), sheet, stat=stat)
    call expect(stat == AHS_ERROR_LENGTH, 'a table has the shape of its grid')
  end subroutine tables

  subroutine keys()
    type(ahs_solver) :: solver
    character(:), allocatable :: text
    character(40) :: padded = 'controller'
    real(dp) :: number
    integer(int64) :: wide
    integer :: narrow, stat, key
    logical :: flag

    call solver%declare('x y', 'u')
    call solver%set('move.max.y', 0.25_dp)
    call solver%get('move.max.y', number)
    call expect(abs(number - 0.25_dp) < rounding, 'a real key comes back')
    call solver%set('max_steps', 77)
    call solver%get('max_steps', narrow)
    call expect(narrow == 77, 'an integer key comes back')
    call solver%set('max_steps', 2_int64**40)
    call solver%get('max_steps', wide)
    call solver%get('max_steps', narrow, stat)
    call expect(wide == 2_int64**40 .and. stat == AHS_ERROR_ARGUMENT, 'no integer is cut short')
    call solver%set('scale.enabled', .false.)
    call solver%get('scale.enabled', flag)
    call expect(.not. flag, 'a logical key comes back')
    call solver%set(padded, 'threshold   ')
    call solver%get(padded, text)
    call expect(text == 'threshold' .and. len(text) == 9, 'a string key comes back')

    key = 1
    do while (ahs_key_info(key, AHS_KEY_NAME) /= 'tolerance' .and. key < 1000)
      key = key + 1
    end do
    call expect(ahs_key_info(key, AHS_KEY_TYPE) == 'real', 'the keys are listed')
    call expect(ahs_key_info(1000, AHS_KEY_NAME) == '', 'the list ends')
    call expect(ahs_version() == AHS_VERSION_NUMBER, 'the versions agree')
    call expect(ahs_status_message(AHS_OK) /= ahs_status_message(AHS_ERROR_KEY), 'statuses differ')
  end subroutine keys

  subroutine failures()
    type(ahs_solver) :: solver
    character(200) :: message
    real(dp) :: values(3), plane(3, 2)
    complex(dp) :: complex_value
    integer :: stat

    call solver%advance(1.0_dp, stat, message)
    call expect(stat == AHS_ERROR_SEQUENCE .and. index(message, 'declare') > 0, 'declare is first')
    call start(solver, 'u_t = u_xx')
    call solver%set('tolerence', 1e-6_dp, stat, message)
    call expect(stat == AHS_ERROR_KEY .and. index(message, 'tolerance') > 0, 'a typo gets a hint')
    call solver%get_basis(0, stat=stat, errmsg=message)
    call expect(stat == AHS_ERROR_ARGUMENT .and. index(message, '1 to 1') > 0, 'axes count from 1')
    call solver%evaluate('u', x, values(:2), stat)
    call expect(stat == AHS_ERROR_LENGTH, 'a short array is refused')
    plane = 0
    call solver%evaluate('u', plane, values, stat)
    call expect(stat == AHS_ERROR_LENGTH, 'points of another dimension are refused')
    call solver%integrate('u', complex_value, stat)
    call expect(stat == AHS_ERROR_ARGUMENT, 'a real solver refuses complex arrays')
    message = 'untouched'
    call solver%advance(1.0_dp, stat, message)
    call expect(stat == AHS_OK .and. message == 'untouched', 'the solver still works')
    call solver%destroy()
    call solver%destroy()
    call solver%declare('x y', 'v')
  end subroutine failures

  subroutine real_values()
    type(ahs_solver) :: solver
    real(dp) :: values(6), mass, error

    call start(solver, '')
    call solver%set_parameter('d', 2.0_dp)
    call solver%set_equation('u_t = d*u_xx')
    call solver%add_stop(0.25_dp)
    call solver%advance(0.5_dp)
    values = 7
    call solver%evaluate('u', x(3:1:-1), values(5:1:-2))
    call expect(all(abs(values(1::2) - heat(1.0_dp, x)) < near), 'strided arrays work')
    call expect(all(abs(values(2::2) - 7) < rounding), 'and the gaps are left alone')
    call solver%integrate('u', mass)
    call expect(abs(mass - sqrt(2*pi)) < 5*near, 'mass is kept')
    call solver%projection_error('exp(-(x - 100)^2/2)', error)
    call expect(abs(error - pi**0.25_dp) < 1e-6_dp, 'a far bump lies outside the basis')
  end subroutine real_values

  subroutine complex_values()
    type(ahs_solver) :: solver
    complex(dp), parameter :: exact = (0.040441881127137964_dp, -0.23345966685234684_dp)
    complex(dp) :: values(1), momentum

    call solver%declare('x', 'u', AHS_COMPLEX)
    call solver%set_parameter('k', (0.0_dp, 5.0_dp))
    call solver%set_equation('i*u_t = -u_xx/2')
    call solver%set_initial(0.0_dp, 'u = pi^(-0.25) * exp(-x^2/2 + k*x)')
    call solver%advance(10.0_dp)
    call solver%evaluate('u', [50.0_dp], values)
    call expect(abs(values(1) - exact) < near, 'a wave is followed far away')
    call solver%integrate('conj(u)*u_x', momentum)
    call expect(abs(momentum - (0.0_dp, 5.0_dp)) < 10*near, 'momentum is kept')
  end subroutine complex_values

  subroutine grids()
    type(ahs_solver) :: plane, space
    real(dp), parameter :: y(2) = [0.25_dp, 1.0_dp], z(1) = [0.5_dp]
    real(dp) :: sheet(3, 2), turned(2, 3)
    complex(dp) :: box(3, 2, 1)
    integer :: stat

    call plane%declare('x y', 'u')
    call plane%set_initial(0.0_dp, 'u = x*exp(-x^2 - 2*y^2)')
    call plane%evaluate_grid('u', x, y, sheet)
    call expect(all(abs(sheet(:, 2) - x*exp(-x**2 - 2)) < near), 'x runs fastest')
    call plane%evaluate_grid('u', x, y, turned, stat)
    call expect(stat == AHS_ERROR_LENGTH, 'a transposed grid is refused')

    call space%declare('x y z', 'u', AHS_COMPLEX)
    call space%set_initial(0.0_dp, 'u = (x + i*z)*exp(-x^2 - 2*y^2 - z^2)')
    call space%evaluate_grid('u', x, y, z, box)
    call expect(all(abs(box(:, 2, 1) - cmplx(x, 0.5_dp, dp)*exp(-x**2 - 2.25_dp)) < near), &
      'a complex grid in three dimensions')
  end subroutine grids

  subroutine members()
    type(ahs_solver) :: solver
    real(dp) :: values(3, 4), masses(4)

    call solver%declare('x', 'f[4]')
    call solver%set_initial(0.0_dp, 'f = (1 + index)*exp(-x^2)')
    call solver%evaluate('f', reshape(x, [3, 1]), values)
    call expect(all(abs(values(:, 3) - 3*exp(-x**2)) < 4*near), 'a column for each member')
    call solver%integrate('f', masses)
    call expect(all(abs(masses - [1, 2, 3, 4]*sqrt(pi)) < 10*near), 'a mass for each member')
  end subroutine members

  subroutine real_host_loop()
    type(ahs_solver) :: solver
    real(dp), allocatable :: nodes(:), weights(:)
    real(dp) :: u(10), slope(10), matrix(10, 10), wider(12), t
    integer :: stat, n

    call solver%declare('x', 'u')
    call solver%set('controller', 'off')
    call solver%set_basis(1, 9, center=0.0_dp, scale=1.0_dp)
    call solver%set_equation('u_t = (u_xx - x^2*u)/2')
    call solver%set_initial(0.0_dp, 'u = exp(-x^2/2)')
    call solver%get_nodes(1, nodes, weights)
    call solver%get_state(AHS_VALUES, u)
    call expect(size(nodes) == 10 .and. abs(sum(weights*u**2) - sqrt(pi)) < rounding, 'quadrature')
    call solver%apply_rhs(0.0_dp, AHS_VALUES, u, slope)
    call expect(all(abs(slope + u/2) < rounding), 'the ground state has energy 1/2')
    call solver%get_matrix(0.0_dp, matrix)
    call expect(all([(abs(matrix(n, n) - (n - 0.5_dp)) < rounding, n=1, 10)]), 'the spectrum')
    call solver%get_matrix(0.0_dp, matrix(:, :9), stat)
    call expect(stat == AHS_ERROR_LENGTH, 'a matrix of another shape is refused')

    call solver%set_state(2.0_dp, AHS_VALUES, 3*u)
    call solver%step(0.5_dp)
    call solver%get('time', t)
    call solver%get_state(AHS_COEFFICIENTS, u)
    call expect(abs(t - 2.5_dp) < rounding .and. abs(u(1) - 3*pi**0.25_dp*exp(-0.25_dp)) < 5*near, &
      'a step from the state that was set')
    call solver%set_basis(1, 11, 0.0_dp, 1.0_dp)
    call solver%carry(AHS_COEFFICIENTS, u, wider)
    call expect(all(abs(wider - [u, 0.0_dp, 0.0_dp]) < rounding), 'refining appends zeros')
  end subroutine real_host_loop

  subroutine complex_host_loop()
    type(ahs_solver) :: solver
    complex(dp), parameter :: i = (0.0_dp, 1.0_dp)
    complex(dp) :: c(4), back(4), matrix(4, 4), fewer(3)
    real(dp) :: wavenumber

    call solver%declare('x', 'u', AHS_COMPLEX)
    call solver%set('controller', 'off')
    call solver%set_basis(1, 3, 0.0_dp, 1.0_dp, wavenumber=2.0_dp)
    call solver%set_equation('u_t = u_x')
    c = [1 + i, 2 - i, 3*i, 0*i]
    call solver%set_state(0.0_dp, AHS_COEFFICIENTS, c)
    call solver%get_state(AHS_COEFFICIENTS, back)
    call solver%get_basis(1, wavenumber=wavenumber)
    call expect(all(abs(back - c) < rounding) .and. abs(wavenumber - 2) < rounding, 'a round trip')
    call solver%get_matrix(0.0_dp, matrix)
    call expect(abs(matrix(1, 1) + 2*i) + abs(matrix(1, 2) + sqrt(0.5_dp)) < rounding, 'A = -d/dx')
    call solver%apply_rhs(0.0_dp, AHS_COEFFICIENTS, c, back)
    call expect(all(abs(back + matmul(matrix, c)) < rounding), 'the right-hand side is -A c')
    call solver%set_basis(1, 2, 0.0_dp, 1.0_dp, wavenumber=2.0_dp)
    call solver%carry(AHS_COEFFICIENTS, c, fewer)
    call expect(all(abs(fewer - c(:3)) < rounding), 'coarsening cuts')
  end subroutine complex_host_loop

  subroutine checkpoints()
    type(ahs_solver) :: solvers(3)
    integer(int8), allocatable :: buffer(:)
    character(:), allocatable :: path
    complex(dp) :: values(3, 3)
    integer :: k, unit, stat

    call get_command_argument(0, length=k)
    allocate (character(k) :: path)
    call get_command_argument(0, path)
    path = path//'.checkpoint'

    call start(solvers(1), 'u_t = i*u_xx', AHS_COMPLEX)
    call solvers(1)%advance(0.5_dp)
    call solvers(1)%save(path)
    call solvers(1)%save_buffer(buffer)
    call solvers(2)%load(path)
    call solvers(3)%load_buffer(buffer(:size(buffer) - 1), stat)
    call expect(stat == AHS_ERROR_CHECKPOINT, 'a truncated checkpoint is refused')
    call solvers(3)%load_buffer(buffer)
    open (newunit=unit, file=path)
    close (unit, status='delete')
    do k = 1, 3
      call solvers(k)%advance(1.0_dp)
      call solvers(k)%evaluate('u', x, values(:, k))
      call expect(all(abs(values(:, k) - values(:, 1)) <= 0), 'a restart is bit for bit')
    end do
  end subroutine checkpoints

  subroutine history()
    type(ahs_solver) :: solver
    type(ahs_event), allocatable :: events(:)
    integer :: order
    logical :: changed

    call solver%declare('x y', 'u')
    call solver%set_initial(0.0_dp, 'u = exp(-x^2 - y^2)')
    call solver%set_basis(2, 200, 0.0_dp, sqrt(2.0_dp))
    call solver%adapt(changed)
    call solver%get_basis(2, order)
    call expect(changed .and. order < 200, 'adapting drops idle modes')
    call solver%get_history(events)
    call expect(any(events%kind == AHS_EVENT_COARSEN .and. events%axis == 2 .and. &
      nint(events%to) == order), 'and the history says so')
  end subroutine history

end program solving
