! Makes each call of the Fortran module, with the `mpi` module, and checks what comes back.
program every_call
  use, intrinsic :: iso_fortran_env, only: dp => real64, int8, int64
  use mpi
  use boltzlens
  implicit none

  character, parameter :: nl = new_line('a')
  type(bl_error) :: error
  integer :: rank, ranks, ignored

  call MPI_Init(ignored)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ignored)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ignored)
  call list_of_directions()
  call solvers_geometry()
  call coupling()
  if (rank == 0) print '(2a)', 'passed with ', bl_version()
  call MPI_Finalize(ignored)

contains

  subroutine done()
    if (error%status /= BL_OK) error stop error%message
  end subroutine

  subroutine refused(words)
    character(*), intent(in) :: words
    if (error%status /= BL_BAD_INPUT .or. index(error%message, words) == 0) &
      error stop 'not refused with "'//words//'": '//error%message
  end subroutine

  subroutine near(what, values, expected)
    character(*), intent(in) :: what
    real(dp), intent(in) :: values(:), expected(:)
    if (size(values) /= size(expected)) error stop 'wrong size: '//what
    if (all(abs(values - expected) < 1e-9_dp)) return
    print *, values, '/', expected
    error stop 'wrong value: '//what
  end subroutine

  ! Each rank has one cell of x, with two nodes and a ghost at each end.
  subroutine list_of_directions()
    type(bl_setup) :: setup
    type(bl_host_axis) :: axes(3)
    type(bl_output) :: output
    type(bl_requests) :: requests
    type(bl_data) :: data
    real(dp) :: f(2, 2, 0:2, 2), theta(2, 0:2, 2)
    integer(int8) :: broken(2, 0:2, 2)
    integer :: i
    setup%deck_text = '[problem]'//nl//'species = a, b'//nl//'[product.m]'//nl// &
                      'kind = angular_moments'//nl//'[product.map]'//nl//'kind = limiter'
    allocate (setup%overrides(0:1))
    setup%overrides(0) = 'product.map.keep=x'
    setup%overrides(1) = 'product.map.species=b'
    setup%files = BL_FILES_NONE
    axes(1) = bl_host_axis('direction', weights=[1.0_dp, 1.0_dp], &
                           directions=reshape([0.6_dp, 0.8_dp, 0.0_dp, -0.6_dp, 0.8_dp, 0.0_dp], [3, 2]))
    axes(2) = bl_host_axis('x', edges=[(real(i, dp), i=0, ranks)], degree=1, first=rank + 1, &
                           count=1, ghosts=1)
    axes(3) = bl_host_axis('species', cells=2)
    call bl_output_new_on(MPI_COMM_WORLD, setup, 'round', axes, output, error)
    call refused("'round'")
    call bl_output_new_on(MPI_COMM_WORLD, setup, 'cartesian', axes, output, error)
    call done()

    theta = 1
    theta(1, 1, 2) = 0.25_dp
    broken = BL_ABOVE_MAX
    call bl_output_limiter(output, theta, error, correction=theta(:, 1, :))
    call refused('wrong size')
    call bl_output_limiter(output, theta, error, correction=theta/2, broken=broken)
    call done()
    f = 99
    f(:, :, 1, 1) = 0
    f(:, :, 1, 2) = reshape([1, 3, 0, 0]*(rank + 1.0_dp), [2, 2])
    call bl_output_frame(output, f(:, :, 1:2, :), 0.5_dp, 1, error)
    call refused('wrong size')
    call bl_output_frame(output, f, 0.5_dp, 1, error, requests)
    call done()
    if (requests%stop .or. requests%checkpoint) error stop 'nothing was asked'
    call bl_output_product(output, 'm', 'H_b', data, error)
    call done()
    if (data%axes(1)%name /= 'x') error stop 'wrong axis'
    call near('H', data%values(1, :, 1, 1), [(0.6_dp*i, i=1, ranks)])
    call near('edges', [data%time, data%axes(1)%edges], [0.5_dp, axes(2)%edges])
    call bl_output_product(output, 'map', 'fraction_upper', data, error)
    call near('fraction', data%values(1, :, 1, 1), [(0.5_dp, i=1, ranks)])
    call bl_output_product(output, 'map', 'correction_max', data, error)
    call near('correction', data%values(1, :, 1, 1), [(0.125_dp, i=1, ranks)])
    call bl_output_release(output, error)
    call done()
  end subroutine

  ! The array runs along mu from 1 down to -1.
  subroutine solvers_geometry()
    type(bl_setup) :: setup
    type(bl_host_axis) :: axes(2)
    type(bl_output) :: output
    type(bl_data) :: data
    setup%deck_text = '[product.m]'//nl//'kind = angular_moments'
    setup%files = BL_FILES_NONE
    axes(1) = bl_host_axis('r', edges=[1.0_dp, 2.0_dp], cell_stride=2_int64)
    axes(2) = bl_host_axis('mu', edges=[-1.0_dp, 0.0_dp, 1.0_dp], cell_stride=-1_int64)
    call bl_output_new(MPI_COMM_SELF, setup, 'spherical', axes, output, error)
    call done()
    call bl_output_frame(output, [1.0_dp, 0.0_dp], 0.0_dp, 0, error)
    call done()
    call bl_output_product(output, 'm', 'H', data, error)
    call near('H', data%values(1, :, 1, 1), [0.25_dp])
    call bl_output_release(output, error)
  end subroutine

  subroutine coupling()
    type(bl_setup) :: setup
    type(bl_transport) :: transport
    type(bl_solver_axis) :: energy
    type(bl_report) :: report
    type(bl_accounts) :: accounts
    type(bl_solve_report) :: solved
    type(bl_data) :: data
    real(dp) :: f(2, 2, 2, 2, 2, 2, 4), matter(2, 4, 4), particles(2, 4), spectrum(2, 4, 4)
    real(dp) :: gained(2, 4), momentum(1, 2, 4)
    setup%deck_text = '[problem]'//nl//'geometry = slab'//nl//'species = a, b'//nl// &
                      't_end = 0.25'//nl//'initial = 0'//nl//'boundary_z_min = periodic'//nl// &
                      'boundary_z_max = periodic'//nl//'[z]'//nl//'min = 0'//nl//'max = 4'//nl// &
                      'cells = 4'//nl//'[mu]'//nl//'cells = 2'//nl//'[energy]'//nl//'min = 0'// &
                      nl//'max = 3'//nl//'cells = 2'//nl//'[matter]'//nl//'from_host = on'//nl// &
                      'velocity = 0'//nl//'[product.m]'//nl//'kind = angular_moments'//nl// &
                      'energy = 1'//nl//'[output]'//nl//'directory = whole_run'
    call bl_run_deck(MPI_COMM_WORLD, setup, error)
    call done()
    allocate (setup%overrides(1))
    setup%overrides(1) = 'output.directory=coupled'
    call bl_transport_new(MPI_COMM_WORLD, setup, transport, error)
    call done()
    call bl_transport_axis(transport, 'energy', energy, error)
    call near('energy', [energy%edges, sum(energy%mass)], [0.0_dp, 1.5_dp, 3.0_dp, 9.0_dp])

    matter = 1
    call bl_transport_set_matter(transport, BL_MATTER_ABSORPTION, matter, error)
    call done()
    matter(1, :, :) = 0
    call bl_transport_set_matter(transport, BL_MATTER_EQUILIBRIUM, matter/2, error)
    call done()
    call bl_transport_advance(transport, 1.0_dp, error, report)
    call done()
    call bl_transport_take_exchange(transport, error, particles=particles, momentum=spectrum)
    call refused('do not fit')
    call bl_transport_take_exchange(transport, error, particles, gained, momentum, spectrum)
    call done()
    if (report%particles < 1) error stop 'nothing was emitted'
    call near('particles', sum(particles, 2), [0.0_dp, -report%particles])
    call near('spectrum', sum(spectrum(2, :, :), 1), particles(2, :))
    call near('energy', gained(2, :), matmul(energy%points, spectrum(2, :, :)))
    call near('momentum', momentum(1, 2, :), 0*particles(2, :))
    call bl_transport_write_checkpoint(transport, 'saved.h5', error)
    call done()
    call bl_transport_accounts(transport, accounts, error)
    setup%first_frame = accounts%frames

    call bl_transport_solve(transport, 2.0_dp, error, solved)
    call done()
    if (solved%iterations < 1 .or. solved%residual > 1e-6_dp) error stop 'no solve'
    call bl_transport_get_state(transport, f, error)
    call done()
    if (any(abs(f(:, :, :, 2, :, :, :) - 0.5_dp) > 1e-5_dp)) error stop 'not in equilibrium'
    f = 0.25_dp
    call bl_transport_set_state(transport, f, error)
    call bl_transport_product(transport, 'm', 'J_a', data, error)
    call near('J', data%values(1, :, 1, 1), spread(0.25_dp, 1, 4))
    call bl_transport_set_velocity(transport, error, values=spread(0.6_dp, 1, 4))
    call done()
    call bl_transport_accounts(transport, accounts, error)
    call near('moving', [accounts%particles], [0.25_dp*4*2*9*2*1.25_dp])
    call bl_transport_set_velocity(transport, error, at_edges=spread(0.0_dp, 1, 5))
    call bl_transport_load_checkpoint(transport, 'saved.h5', error)
    call done()
    call bl_transport_accounts(transport, accounts, error)
    call near('loaded', [accounts%time, accounts%from_matter], [1.0_dp, report%particles])
    call bl_transport_release(transport, error)
    call done()

    ! A restart, whose frame replaces that of the first solve.
    setup%files = BL_FILES_CONTINUE
    call bl_transport_new(MPI_COMM_WORLD, setup, transport, error)
    call done()
    call bl_transport_set_matter(transport, BL_MATTER_ABSORPTION, matter + 1, error)
    call bl_transport_load_checkpoint(transport, 'saved.h5', error)
    call done()
    call bl_transport_solve(transport, 1.5_dp, error)
    call done()
    call bl_transport_release(transport, error)
  end subroutine

end program
