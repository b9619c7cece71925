//! A Vulkan driver that passes every call on to a software one, but can pose as a card and fail like
//! one. `tests/product/devices.rs` builds it, and steers it with two variables:
//!
//! - `REAL_DRIVER`: the library to pass calls on to.
//! - `FAULTS`: words such as `type=2 lose-wait=30`. A number is the call at which a fault strikes.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::transmute;
use std::sync::Mutex;

unsafe extern "C" {
    fn dlopen(name: *const c_char, flags: i32) -> *mut c_void;
    fn dlsym(library: *mut c_void, name: *const c_char) -> usize;
}

const OUT_OF_MEMORY: i32 = -2;
const INITIALIZATION_FAILED: i32 = -3;
const DEVICE_LOST: i32 = -4;

/// Every call that is intercepted takes at most eight words, and gives a result or nothing.
type Call = unsafe extern "C" fn(usize, usize, usize, usize, usize, usize, usize, usize) -> i32;
type Lookup = unsafe extern "C" fn(usize, *const c_char) -> usize;

static REAL: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());
static CALLS: Mutex<BTreeMap<&str, usize>> = Mutex::new(BTreeMap::new());

fn real(name: &str) -> usize {
    REAL.lock().unwrap()[name]
}

fn exported(name: &CStr) -> usize {
    let path = CString::new(std::env::var("REAL_DRIVER").unwrap()).unwrap();
    unsafe { dlsym(dlopen(path.as_ptr(), 2), name.as_ptr()) }
}

fn setting(fault: &str) -> Option<usize> {
    let faults = std::env::var("FAULTS").ok()?;
    faults.split(' ').find_map(|word| word.strip_prefix(fault)?.strip_prefix('=')?.parse().ok())
}

/// Counts a call, and compares its number with the one at which the fault strikes.
fn reached(fault: &'static str) -> std::cmp::Ordering {
    let mut calls = CALLS.lock().unwrap();
    let count = calls.entry(fault).or_default();
    *count += 1;
    (*count).cmp(&setting(fault).unwrap_or(usize::MAX))
}

fn intercept(name: &str, mut words: [usize; 8]) -> i32 {
    let pass = |[a, b, c, d, e, f, g, h]: [usize; 8]| unsafe {
        transmute::<usize, Call>(real(name))(a, b, c, d, e, f, g, h)
    };
    let is_wait = name.starts_with("vkWait");
    match name {
        "vkCreateDevice" if reached("no-device").is_ge() => return INITIALIZATION_FAILED,
        "vkCreateComputePipelines" if reached("no-kernel").is_ge() => return -13,
        "vkAllocateMemory" if reached("no-memory").is_ge() => return OUT_OF_MEMORY,
        "vkQueueSubmit" if reached("lose-submit").is_ge() => return DEVICE_LOST,
        "vkQueueSubmit" if reached("exhaust-submit").is_ge() => return OUT_OF_MEMORY,
        // The submission's count of command buffers. It still signals that it is done.
        "vkQueueSubmit" if reached("drop").is_eq() => unsafe { *((words[2] + 40) as *mut u32) = 0 },
        "vkCmdDispatch" if reached("skip").is_eq() => return 0,
        "vkCmdDispatch" if reached("shorten").is_ge() => words[1] = words[1] as u32 as usize - 1,
        "vkCmdCopyQueryPoolResults" if setting("no-clock").is_some() => return 0,
        _ if is_wait && reached("lose-wait").is_ge() => return DEVICE_LOST,
        _ if is_wait && reached("exhaust-wait").is_ge() => return OUT_OF_MEMORY,
        _ => {}
    }
    let result = pass(words);
    let device_type = match name {
        "vkGetPhysicalDeviceProperties" => words[1] + 16,
        "vkGetPhysicalDeviceProperties2" => words[1] + 32,
        _ => return result,
    };
    if let Some(kind) = setting("type") {
        unsafe { *(device_type as *mut u32) = kind as u32 };
    }
    result
}

/// Our function of a name, if we have one and the real driver does too.
fn wrap(name: *const c_char, theirs: usize) -> usize {
    let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
    let name = name.trim_end_matches("KHR");
    macro_rules! intercepted {
        ($($call:literal)*) => {
            match name {
                _ if theirs == 0 => return 0,
                "vkGetDeviceProcAddr" => device_function as Lookup as usize,
                $($call => {
                    unsafe extern "C" fn call(a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize) -> i32 {
                        intercept($call, [a, b, c, d, e, f, g, h])
                    }
                    call as Call as usize
                })*
                _ => return theirs,
            }
        };
    }
    let ours = intercepted!(
        "vkGetPhysicalDeviceProperties" "vkGetPhysicalDeviceProperties2" "vkCreateDevice"
        "vkCreateComputePipelines" "vkAllocateMemory" "vkQueueSubmit" "vkCmdDispatch"
        "vkCmdCopyQueryPoolResults" "vkWaitSemaphores" "vkWaitForFences"
    );
    REAL.lock().unwrap().insert(name.into(), theirs);
    ours
}

unsafe extern "C" fn device_function(device: usize, name: *const c_char) -> usize {
    wrap(name, unsafe { transmute::<usize, Lookup>(real("vkGetDeviceProcAddr"))(device, name) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vk_icdGetInstanceProcAddr(instance: usize, name: *const c_char) -> usize {
    let theirs = exported(c"vk_icdGetInstanceProcAddr");
    wrap(name, unsafe { transmute::<usize, Lookup>(theirs)(instance, name) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> i32 {
    let theirs = exported(c"vk_icdNegotiateLoaderICDInterfaceVersion");
    unsafe { transmute::<usize, unsafe extern "C" fn(*mut u32) -> i32>(theirs)(version) }
}
