! A host with a discrete-ordinates array over three dimensions of space, two angles and energy. It
! hands Boltzlens one frame, and compares the moments that come back with their closed form.
!
!     mpirun -n 2 six_dimensions [catalyst.pipelines=volume] [section.key=value ...]
!
! Up to the Fermi energy f = b (1 + n . u) / 2, where n is the direction, and above it f = 0. So the
! energy density is b E_F^4 / 4, and the energy flux is that times u / 3.
program six_dimensions
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use mpi_f08
  use boltzlens
  implicit none

  integer, parameter :: n_phi = 6, n_mu = 4, n_energy = 4, n_r = 12, n_theta = 16, n_azimuth = 32
  real(dp), parameter :: pi = acos(-1.0_dp), fermi_energy = 3
  character, parameter :: nl = new_line('a')

  type(bl_host_axis) :: axes(6)
  type(bl_setup) :: setup
  type(bl_output) :: output
  type(bl_error) :: error
  real(dp), allocatable :: f(:, :, :, :, :, :)
  real(dp) :: worst
  integer :: rank, ranks, first, last, k

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)

  ! The ranks share out the radii, and each keeps a ghost cell at both ends.
  first = n_r*rank/ranks + 1
  last = n_r*(rank + 1)/ranks
  allocate (f(n_phi, n_mu, n_energy, first - 1:last + 1, n_theta, n_azimuth), source=0.0_dp)
  call describe_axes()
  call fill()

  setup%deck_text = '[output]'//nl//'directory = output/six_dimensions'//nl// &
                    '[product.moments]'//nl//'kind = energy_moments'//nl
  setup%files = BL_FILES_OVERWRITE
  allocate (setup%overrides(command_argument_count()))
  do k = 1, size(setup%overrides)
    call get_command_argument(k, setup%overrides(k))
  end do

  call bl_output_new_on(MPI_COMM_WORLD, setup, 'spherical', axes, output, error)
  call check()
  call bl_output_frame(output, f, time=0.0_dp, step=0, error=error)
  call check()
  worst = largest_error()
  if (rank == 0) print '(a, es9.2)', 'largest relative error of the moments:', worst
  call bl_output_release(output, error)
  call check()
  call MPI_Finalize()

contains

  ! All ranks get the same status, so they all stop together.
  subroutine check()
    if (error%status == BL_OK) return
    if (rank == 0) write (error_unit, '(a)') error%message
    call MPI_Finalize()
    stop 1
  end subroutine

  function even_edges(low, high, cells) result(edges)
    real(dp), intent(in) :: low, high
    integer, intent(in) :: cells
    real(dp) :: edges(cells + 1)
    integer :: i
    edges = [(low + (high - low)*i/cells, i=0, cells)]
  end function

  ! In the order of the array's indices. mu has the four Gauss-Legendre points.
  subroutine describe_axes()
    real(dp), parameter :: x(2) = sqrt((3 + [2, -2]*sqrt(1.2_dp))/7)
    real(dp), parameter :: w(2) = (18 + [-1, 1]*sqrt(30.0_dp))/36
    integer :: j
    axes(1) = bl_host_axis('phi', ordinates=[(2*pi*(j - 0.5_dp)/n_phi, j=1, n_phi)], &
                           weights=[(1.0_dp, j=1, n_phi)])
    axes(2) = bl_host_axis('mu', ordinates=[-x(1), -x(2), x(2), x(1)], &
                           weights=[w(1), w(2), w(2), w(1)])
    axes(3) = bl_host_axis('energy', edges=even_edges(0.0_dp, 4.0_dp, n_energy))
    axes(4) = bl_host_axis('r', edges=even_edges(1.0_dp, 3.0_dp, n_r), first=first, &
                           count=last - first + 1, ghosts=1)
    axes(5) = bl_host_axis('theta', edges=even_edges(0.0_dp, pi, n_theta))
    axes(6) = bl_host_axis('azimuth', edges=even_edges(0.0_dp, 2*pi, n_azimuth))
  end subroutine

  real(dp) function centre(a, i)
    integer, intent(in) :: a, i
    centre = (axes(a)%edges(i) + axes(a)%edges(i + 1))/2
  end function

  ! A two-armed spiral, and a drift with components along r, theta and the azimuth.
  subroutine field_in_cell(i, j, l, b, u)
    integer, intent(in) :: i, j, l
    real(dp), intent(out) :: b, u(3)
    associate (r => centre(4, i), theta => centre(5, j), azimuth => centre(6, l))
      b = (1 + 0.8_dp*sin(theta)**2*cos(2*azimuth + 3*r))/(2*r)
      u = [0.6_dp, 0.2_dp*cos(theta), 0.4_dp*sin(theta)]
    end associate
  end subroutine

  subroutine fill()
    real(dp) :: b, u(3), n(3)
    integer :: i, j, l, m, p
    do l = 1, n_azimuth
      do j = 1, n_theta
        do i = first, last
          call field_in_cell(i, j, l, b, u)
          do m = 1, n_mu
            do p = 1, n_phi
              associate (mu => axes(2)%ordinates(m), phi => axes(1)%ordinates(p))
                n = [mu, sqrt(1 - mu**2)*cos(phi), sqrt(1 - mu**2)*sin(phi)]
              end associate
              where (axes(3)%edges(2:) <= fermi_energy) &
                f(p, m, :, i, j, l) = b*(1 + dot_product(n, u))/2
            end do
          end do
        end do
      end do
    end do
  end subroutine

  real(dp) function largest_error()
    type(bl_data) :: density, flux
    real(dp) :: b, u(3), exact
    integer :: i, j, l
    call bl_output_product(output, 'moments', 'energy_density', density, error)
    call check()
    call bl_output_product(output, 'moments', 'energy_flux', flux, error)
    call check()
    largest_error = 0
    do l = 1, n_azimuth
      do j = 1, n_theta
        do i = 1, n_r
          call field_in_cell(i, j, l, b, u)
          exact = b*fermi_energy**4/4
          largest_error = max(largest_error, abs(density%values(1, i, j, l)/exact - 1), &
                              maxval(abs(flux%values(:, i, j, l)/exact - u/3)))
        end do
      end do
    end do
  end function

end program
