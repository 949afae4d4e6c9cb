// All that differs between ParaView's versions in C++. For Python, see boltzlens_host/versions.py.
#ifndef BL_ADAPTOR_BACKENDS_VERSIONS_HPP
#define BL_ADAPTOR_BACKENDS_VERSIONS_HPP

#include <vtkInSituInitializationHelper.h>
#include <vtkInSituPipeline.h>
#include <vtkPVVersion.h>

#include <string>
#include <vector>

#define PARAVIEW_AT_LEAST(major, minor)                                                            \
    (PARAVIEW_VERSION_MAJOR * 100 + PARAVIEW_VERSION_MINOR >= (major)*100 + (minor))

namespace versions {

inline void initialize(vtkTypeUInt64 mpi_comm) {
#if PARAVIEW_AT_LEAST(6, 0)
    vtkInSituInitializationHelper::Initialize(mpi_comm, {});
#else
    vtkInSituInitializationHelper::Initialize(mpi_comm);
#endif
}

inline void name_pipeline([[maybe_unused]] vtkInSituPipeline *pipeline,
                          [[maybe_unused]] const std::string &name) {
#if PARAVIEW_AT_LEAST(5, 12)
    pipeline->SetName(name.c_str());
#endif
}

inline void execute(int index, double time,
                    [[maybe_unused]] const std::vector<std::string> &pipelines,
                    const std::vector<std::string> &parameters) {
#if PARAVIEW_AT_LEAST(5, 13)
    vtkInSituInitializationHelper::ExecutePipelines(index, time, pipelines, parameters);
#elif PARAVIEW_AT_LEAST(5, 12)
    vtkInSituInitializationHelper::ExecutePipelines(index, time, nullptr, parameters);
#else
    vtkInSituInitializationHelper::ExecutePipelines(index, time, parameters);
#endif
}

} // namespace versions

#undef PARAVIEW_AT_LEAST
#endif
