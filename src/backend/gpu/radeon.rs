//! Asks Mesa's Radeon driver to compile the kernels for a card that need not be there, and reports
//! the compiler's statistics. wgpu cannot open that device, so this speaks Vulkan itself.

#![allow(unsafe_code)]

use ash::vk;
use naga::back::spv;

use super::catalogue::{every_kernel, validate};
use crate::Result;
use crate::error::failure;

const COLUMNS: [&str; 7] = [
    "VGPRs",
    "Spilled VGPRs",
    "Spilled SGPRs",
    "Scratch size",
    "LDS size",
    "Subgroups per SIMD",
    "Inverse Throughput",
];

/// Prints a row for each kernel whose name contains `filter`.
pub fn report(filter: &str, print: impl Fn(&str) -> Result<()>) -> Result<()> {
    let trouble = |error: Box<dyn std::error::Error>| {
        failure!("the Radeon compiler did not answer ({error}): run this through .ci/radeon-stats")
    };
    let compiler = Compiler::new().map_err(trouble)?;
    print(&format!("kernel,{}", COLUMNS.join(",")))?;
    for (name, source) in every_kernel().iter().filter(|(name, _)| name.contains(filter)) {
        print(&format!(
            "{name},{}",
            compiler.statistics(name, source).map_err(trouble)?.join(",")
        ))?;
    }
    Ok(())
}

type Fallible<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Its Vulkan objects live until the process ends.
struct Compiler {
    _library: ash::Entry,
    device: ash::Device,
    properties: ash::khr::pipeline_executable_properties::Device,
    layout: vk::PipelineLayout,
}

impl Compiler {
    fn new() -> Fallible<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let mut feature = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let wanted = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        let binding = |binding: u32| {
            let kind = if binding < 3 {
                vk::DescriptorType::UNIFORM_BUFFER
            } else {
                vk::DescriptorType::STORAGE_BUFFER
            };
            let entry =
                vk::DescriptorSetLayoutBinding::default().binding(binding).descriptor_type(kind);
            entry.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
        };
        let bindings: Vec<_> = (0..=10).map(binding).collect();
        // SAFETY: each structure outlives the call that reads it, and no handle is ever destroyed.
        unsafe {
            let library = ash::Entry::load()?;
            let instance = library.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let card = *instance.enumerate_physical_devices()?.first().ok_or("no device")?;
            let device = instance.create_device(card, &wanted.push_next(&mut feature), None)?;
            let set = device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?;
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&[set]),
                None,
            )?;
            let properties =
                ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Self { _library: library, device, properties, layout })
        }
    }

    fn statistics(&self, name: &str, source: &str) -> Fallible<Vec<String>> {
        let (module, info) = validate(name, source);
        // As wgpu compiles for a card with robust buffer access.
        let mut options = spv::Options {
            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
            ..Default::default()
        };
        options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
        let words = spv::write_vec(&module, &info, &options, None)?;
        // SAFETY: the SPIR-V is validated, the handles belong to this device, and the statistics
        // that are read are all unsigned.
        unsafe {
            let shader = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(c"main");
            let wanted = vk::ComputePipelineCreateInfo::default().stage(stage).layout(self.layout);
            let wanted = [wanted.flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)];
            let pipeline = self
                .device
                .create_compute_pipelines(vk::PipelineCache::null(), &wanted, None)
                .map_err(|e| e.1)?[0];
            let found = self.properties.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipeline),
            )?;
            let value = |column: &str| {
                let named = found.iter().find(|s| {
                    s.name_as_c_str().is_ok_and(|name| name.to_bytes() == column.as_bytes())
                });
                named.map_or("-".into(), |statistic| statistic.value.u64.to_string())
            };
            Ok(COLUMNS.map(value).into())
        }
    }
}
