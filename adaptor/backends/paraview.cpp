// The `paraview` back end: frames as VTK grids, given to the engine beneath ParaView's Catalyst.

extern "C" {
#include "adaptor/backends/backend.h"
}
#include "adaptor/backends/versions.hpp"

#include <vtkCellData.h>
#include <vtkDoubleArray.h>
#include <vtkInSituInitializationHelper.h>
#include <vtkInSituPipelinePython.h>
#include <vtkInitializationHelper.h>
#include <vtkObjectFactory.h>
#include <vtkPVTrivialProducer.h>
#include <vtkPVVersion.h>
#include <vtkProcessModule.h>
#include <vtkProcessModuleConfiguration.h>
#include <vtkPythonInterpreter.h>
#include <vtkRectilinearGrid.h>
#include <vtkSMProxyManager.h>
#include <vtkSMSessionProxyManager.h>
#include <vtkSMSourceProxy.h>
#include <vtkStringArray.h>

#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

namespace {

using Helper = vtkInSituInitializationHelper;

std::vector<std::string> pipeline_names;
bool started_process_module = false;

// A ParaView built without Conduit logs an error about it at the head of every frame. Messages are
// off from there to this pipeline, which runs first, so that one alone is lost.
class RestoreMessages : public vtkInSituPipeline {
  public:
    static RestoreMessages *New();
    vtkTypeMacro(RestoreMessages, vtkInSituPipeline);
    bool Execute(int, double) override {
        vtkObject::GlobalWarningDisplayOn();
        return true;
    }
};
vtkStandardNewMacro(RestoreMessages);

void add_pipeline(vtkInSituPipeline *pipeline) {
    pipeline_names.push_back("pipeline" + std::to_string(pipeline_names.size()));
    versions::name_pipeline(pipeline, pipeline_names.back());
    Helper::AddPipeline(pipeline);
}

// Left to itself, ParaView calls MPI_Init, which is slow and which some launchers forbid a child.
void start_without_mpi() {
    std::string program = "boltzlens-host";
    std::string option = "--no-mpi";
    char *arguments[] = {program.data(), option.data(), nullptr};
    vtkInitializationHelper::SetLoadSettingsFilesDuringInitialization(false);
    vtkProcessModuleConfiguration::GetInstance()->SetSymmetricMPIMode(true);
    started_process_module =
        vtkInitializationHelper::Initialize(2, arguments, vtkProcessModule::PROCESS_BATCH);
}

bl_status start(const bl_backend_start *start, bl_backend_about *about, bl_error *error) {
    about->present = about->is_paraview = true;
    std::snprintf(about->description, sizeof about->description, "ParaView %s",
                  PARAVIEW_VERSION_FULL);
    if (!Helper::IsPythonSupported())
        return BL_FAIL(error, BL_FAILED, "%s was built without Python", about->description);
    if (!start->has_mpi) start_without_mpi();
    versions::initialize(static_cast<vtkTypeUInt64>(start->mpi_comm));
    add_pipeline(vtkNew<RestoreMessages>());
    for (int i = 0; i < start->copies; i++) {
        vtkNew<vtkInSituPipelinePython> pipeline;
        pipeline->SetFileName(start->script);
        add_pipeline(pipeline);
    }
    return BL_OK;
}

bool run_python(const char *statements) {
    vtkPythonInterpreter::RunSimpleString(statements);
    return true;
}

// Copies, since a script may keep an array from one frame to the next.
vtkSmartPointer<vtkDoubleArray> numbers(const double *values, int components, int64_t tuples) {
    auto array = vtkSmartPointer<vtkDoubleArray>::New();
    array->SetNumberOfComponents(components);
    array->SetNumberOfTuples(tuples);
    std::copy_n(values, tuples * components, array->GetPointer(0));
    return array;
}

void add_arrays(vtkFieldData *data, const bl_arrays &arrays) {
    for (int i = 0; i < arrays.count; i++) {
        const bl_array &from = arrays.item[i];
        vtkSmartPointer<vtkAbstractArray> array;
        if (from.text) {
            auto text = vtkSmartPointer<vtkStringArray>::New();
            text->InsertNextValue(from.text);
            array = text;
        } else {
            array = numbers(from.values, from.components, from.tuples);
        }
        array->SetName(from.name);
        data->AddArray(array);
    }
}

vtkSmartPointer<vtkDoubleArray> coordinates(const bl_product &product, int axis) {
    const double origin = 0;
    return axis < product.dims ? numbers(product.edges[axis], 1, product.cells[axis] + 1)
                               : numbers(&origin, 1, 1);
}

vtkSmartPointer<vtkRectilinearGrid> make_grid(const bl_product &product) {
    auto grid = vtkSmartPointer<vtkRectilinearGrid>::New();
    int points[3];
    for (int a = 0; a < 3; a++) points[a] = a < product.dims ? product.cells[a] + 1 : 1;
    grid->SetDimensions(points);
    grid->SetXCoordinates(coordinates(product, 0));
    grid->SetYCoordinates(coordinates(product, 1));
    grid->SetZCoordinates(coordinates(product, 2));
    add_arrays(grid->GetCellData(), product.cell_data);
    add_arrays(grid->GetFieldData(), product.field_data);
    return grid;
}

vtkSMSourceProxy *find_channel(const char *name) {
    if (!Helper::GetProducer(name)) {
        auto *manager = vtkSMProxyManager::GetProxyManager()->GetActiveSessionProxyManager();
        auto proxy = vtk::TakeSmartPointer(manager->NewProxy("sources", "PVTrivialProducer"));
        proxy->UpdateVTKObjects();
        Helper::SetProducer(name, vtkSMSourceProxy::SafeDownCast(proxy));
    }
    return Helper::GetProducer(name);
}

void execute_pipelines(const bl_frame &frame) {
    std::vector<std::string> channels;
    for (int p = 0; p < frame.n_products; p++) {
        const bl_product &product = frame.products[p];
        vtkSMSourceProxy *channel = find_channel(product.name);
        auto *producer = vtkPVTrivialProducer::SafeDownCast(channel->GetClientSideObject());
        producer->SetOutput(make_grid(product), frame.time);
        Helper::MarkProducerModified(channel);
        channels.emplace_back(product.name);
    }
    vtkObject::GlobalWarningDisplayOff();
    versions::execute(frame.index, frame.time, pipeline_names, channels);
}

bl_status execute(const bl_frame *frame, bl_error *error) {
    try {
        execute_pipelines(*frame);
        return BL_OK;
    } catch (const std::exception &exception) {
        return BL_FAIL(error, BL_FAILED, "ParaView threw an exception: %s", exception.what());
    }
}

void finish() {
    Helper::Finalize();
    if (started_process_module) vtkInitializationHelper::Finalize();
}

} // namespace

const bl_backend *bl_backend_table() {
    static const bl_backend table = {start, run_python, execute, finish};
    return &table;
}
