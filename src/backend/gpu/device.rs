//! Finding an adapter, opening it, and moving data to and from it.

use std::cell::Cell;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use wgpu::{BufferUsages, DeviceType, Features};

use crate::Result;
use crate::error::{bad_input, failure, require};
use crate::mesh::Partition;

/// The alignment of an offset into a buffer that every device accepts.
pub const ALIGNMENT: usize = 256;

const OUT_OF_MEMORY: &str =
    "it ran out of memory. Use fewer --elements or tracers, or --backend cpu";

thread_local!(static POLLING: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread is wgpu's way of saying that the device was lost. It becomes an
/// error, so a panic hook need not report it.
pub fn expects_panic() -> bool {
    POLLING.get()
}

/// An adapter that a run could use.
#[derive(Clone)]
pub struct Adapter {
    inner: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
}

/// All adapters: discrete cards first, software last.
pub fn adapters() -> &'static [Adapter] {
    static FOUND: OnceLock<Vec<Adapter>> = OnceLock::new();
    FOUND.get_or_init(|| {
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        let mut found: Vec<_> =
            found.into_iter().map(|inner| Adapter { info: inner.get_info(), inner }).collect();
        found.sort_by_key(|a| (!a.is_hardware(), !a.is_discrete(), !a.has_f64()));
        found
    })
}

impl Adapter {
    /// The best adapter among those that match an index or part of a name. Ranks on one machine
    /// take turns among those of the best kind.
    pub fn pick(selector: Option<&str>, on_node: Partition) -> Result<Self> {
        let all = adapters();
        if all.is_empty() {
            return Err(failure!(
                "no GPU adapter was found: install a Vulkan, Metal or DirectX 12 driver \
                 (on Debian, mesa-vulkan-drivers), or use --backend cpu"
            ));
        }
        let selector = selector.unwrap_or_default().to_lowercase();
        let matching: Vec<_> = match selector.parse::<usize>() {
            Ok(index) if index < all.len().max(100) => all.get(index).into_iter().collect(),
            _ => all.iter().filter(|a| a.info.name.to_lowercase().contains(&selector)).collect(),
        };
        let Some(best) = matching.first() else {
            return Err(bad_input!(
                "no adapter matches `{selector}`: `adertrans-gpu devices` lists them"
            ));
        };
        let kind = |adapter: &Adapter| (adapter.info.device_type, adapter.info.backend);
        let equals: Vec<_> =
            matching.iter().filter(|adapter| kind(adapter) == kind(best)).collect();
        Ok((*equals[on_node.rank % equals.len()]).clone())
    }

    pub fn is_hardware(&self) -> bool {
        self.info.device_type != DeviceType::Cpu
    }

    pub fn is_discrete(&self) -> bool {
        self.info.device_type == DeviceType::DiscreteGpu
    }

    pub fn has_f64(&self) -> bool {
        self.inner.features().contains(Features::SHADER_F64)
    }

    /// The largest buffer that a kernel can be given. Shaders index with 32 bits.
    pub fn binding_bytes(&self, portable: bool) -> u64 {
        let limits = self.limits(portable);
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 31)
    }

    fn limits(&self, portable: bool) -> wgpu::Limits {
        if portable { wgpu::Limits::defaults() } else { self.inner.limits() }
    }

    /// `portable` asks for only WebGPU's default limits, and no features.
    pub fn open(&self, portable: bool) -> Result<Device> {
        let wanted = if portable {
            Features::empty()
        } else {
            Features::SHADER_F64 | Features::TIMESTAMP_QUERY
        };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: self.inner.features() & wanted,
            required_limits: self.limits(portable),
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(self.inner.request_device(&descriptor)).map_err(|error| {
                failure!("cannot open {}: {error}. Try --backend cpu", self.info.name)
            })?;

        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.into(),
                error => error.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
            });
        }));
        device.set_device_lost_callback(move |_, reason| {
            on_loss.get_or_init(|| lost(&reason));
        });
        let (hardware, binding_bytes) = (self.is_hardware(), self.binding_bytes(portable));
        Ok(Device {
            device,
            queue,
            hardware,
            binding_bytes,
            fault,
            compiled: Arc::default(),
            #[cfg(test)]
            workgroup_bits: None,
        })
    }
}

fn lost(reason: &str) -> String {
    if reason.contains("memory") {
        return OUT_OF_MEMORY.into();
    }
    "it was lost, as when its driver resets it. Try again, or use --backend cpu".into()
}

#[derive(Clone)]
pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub hardware: bool,
    pub binding_bytes: u64,
    /// What kernels find in workgroup memory. With `None` they run as they ship.
    #[cfg(test)]
    pub workgroup_bits: Option<u32>,
    /// The first error that the device reported.
    fault: Arc<OnceLock<String>>,
    /// The kernels so far, by their source. Runs that follow each other on it compile none twice.
    compiled: Arc<Mutex<HashMap<String, wgpu::ComputePipeline>>>,
}

impl Device {
    pub fn check(&self) -> Result<()> {
        let Some(fault) = self.fault.get() else { return Ok(()) };
        // wgpu can abort the process when it drops the queue of a broken device.
        std::mem::forget(self.queue.clone());
        Err(failure!("the GPU failed: {fault}"))
    }

    /// Refuses a buffer that no kernel could be given.
    pub fn fits(&self, bytes: usize) -> Result<()> {
        require!(
            bytes as u64 <= self.binding_bytes,
            "the mesh needs a GPU buffer of {} MiB, and this device allows {} MiB: \
             use fewer --elements, more ranks, or --backend cpu",
            bytes >> 20,
            self.binding_bytes >> 20
        );
        Ok(())
    }

    pub fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes.next_multiple_of(32).max(32) as u64,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    pub fn storage(&self, bytes: usize) -> wgpu::Buffer {
        self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    pub fn filled(&self, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        let buffer = self.buffer(contents.len(), usage);
        self.queue.write_buffer(&buffer, 0, contents);
        buffer
    }

    /// Writes some pieces one after the other, with no copy of them all on the way.
    pub fn write_pieces<T: bytemuck::Pod>(
        &self,
        buffer: &wgpu::Buffer,
        first_byte: usize,
        pieces: &[&[T]],
    ) {
        let bytes: usize = pieces.iter().map(|piece| size_of_val(*piece)).sum();
        let staging = wgpu::BufferSize::new(bytes as u64)
            .and_then(|size| self.queue.write_buffer_with(buffer, first_byte as u64, size));
        // The device reports its own failures.
        let Some(mut staging) = staging else { return };
        let mut written = 0;
        for piece in pieces.iter().map(|piece| bytemuck::cast_slice::<T, u8>(piece)) {
            staging.slice(written..written + piece.len()).copy_from_slice(piece);
            written += piece.len();
        }
    }

    pub fn pipeline(
        &self,
        source: String,
        entry: &str,
        layout: Option<&wgpu::PipelineLayout>,
    ) -> wgpu::ComputePipeline {
        #[cfg(test)]
        let source = match self.workgroup_bits {
            Some(bits) => super::poison::fill_workgroup_memory(&source, bits),
            None => source,
        };
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        compiled.entry(source).or_insert_with_key(|own| self.compile(own, entry, layout)).clone()
    }

    fn compile(
        &self,
        source: &str,
        entry: &str,
        layout: Option<&wgpu::PipelineLayout>,
    ) -> wgpu::ComputePipeline {
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let module =
            self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout,
            module: &module,
            entry_point: Some(entry),
            compilation_options: wgpu::PipelineCompilationOptions {
                // The kernels write all that they read, and some drivers zero it on one thread.
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }

    /// Waits for a submission, or for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        self.check()?;
        self.poll(wgpu::PollType::Wait { submission_index, timeout: None });
        self.check()
    }

    /// Whether it has finished all that it was given.
    pub fn is_idle(&self) -> bool {
        self.fault.get().is_none() && self.poll(wgpu::PollType::Poll)
    }

    /// Gives whether the queue is empty, and notes any fault.
    fn poll(&self, how: wgpu::PollType) -> bool {
        POLLING.set(true);
        let polled = catch_unwind(AssertUnwindSafe(|| self.device.poll(how)));
        POLLING.set(false);
        let fault = match polled {
            Ok(Ok(status)) => return status.is_queue_empty(),
            Ok(Err(error)) => error.to_string(),
            Err(panic) => lost(panic.downcast_ref().map_or("", String::as_str)),
        };
        self.fault.get_or_init(|| fault);
        false
    }

    /// Starts to copy parts of some buffers to the host, one after the other. Work submitted
    /// later does not delay it.
    pub fn download(&self, parts: &[(&wgpu::Buffer, std::ops::Range<usize>)]) -> Download {
        let staging =
            self.buffer(parts.iter().map(|part| part.1.len()).sum(), BufferUsages::MAP_READ);
        let (mut encoder, mut bytes) = (self.device.create_command_encoder(&Default::default()), 0);
        for (buffer, part) in parts {
            encoder.copy_buffer_to_buffer(
                buffer,
                part.start as u64,
                &staging,
                bytes as u64,
                part.len() as u64,
            );
            bytes += part.len();
        }
        let submission = self.queue.submit([encoder.finish()]);
        // A failure to map shows when the range is asked for.
        staging.map_async(wgpu::MapMode::Read, .., drop);
        Download { device: self.clone(), staging, bytes, submission }
    }
}

pub struct Download {
    device: Device,
    staging: wgpu::Buffer,
    bytes: usize,
    submission: Option<wgpu::SubmissionIndex>,
}

impl Download {
    pub fn finish<T: bytemuck::Pod>(self) -> Result<Vec<T>> {
        self.device.wait(self.submission)?;
        let view = self.staging.get_mapped_range(..);
        let view = view.map_err(|error| failure!("the GPU returned no data: {error}"))?;
        Ok(view[..self.bytes]
            .chunks_exact(size_of::<T>())
            .map(bytemuck::pod_read_unaligned)
            .collect())
    }
}
