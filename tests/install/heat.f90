! Solves the heat equation through an installed library.
program heat
  use ahs
  implicit none

  type(ahs_solver) :: solver
  double precision :: u(1)

  call solver%declare('x', 'u')
  call solver%set_equation('u_t = u_xx')
  call solver%set_initial(0d0, 'u = exp(-x^2)')
  call solver%advance(2d0)
  call solver%evaluate('u', [0d0], u)
  print '(a, f11.9)', 'u(0, 2) = ', u
  if (.not. abs(u(1) - 1d0/3) < 1d-8) error stop 1
end program heat
