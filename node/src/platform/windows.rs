//! What needs Windows's own calls.

#![expect(unsafe_code, reason = "the system's functions")]

use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::process::Child;
use std::ptr::null;

use windows_sys::Win32::Foundation::HANDLE;
use windows_sys::Win32::System::Console::GetConsoleProcessList;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation, SetInformationJobObject,
};
use windows_sys::Win32::System::Power::{GetSystemPowerStatus, SYSTEM_POWER_STATUS};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, IDLE_PRIORITY_CLASS, OpenProcess, PROCESS_SUSPEND_RESUME, SetPriorityClass,
};

const LOGIN_KEY: &str = r"Software\Microsoft\Windows\CurrentVersion\Run";
const LOGIN_NAME: &str = "Yomiai";

// Windows documents no call that stops a whole process. These are the ones that its own Resource Monitor uses.
#[link(name = "ntdll")]
unsafe extern "system" {
    fn NtSuspendProcess(process: HANDLE) -> i32;
    fn NtResumeProcess(process: HANDLE) -> i32;
}

fn succeeded(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
/// The handle must be null, or open with no other owner.
unsafe fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    // SAFETY: the caller has promised that.
    if handle.is_null() { Err(io::Error::last_os_error()) } else { Ok(unsafe { OwnedHandle::from_raw_handle(handle) }) }
}

/// Child processes inherit it.
pub fn lower_priority() -> io::Result<()> {
    // SAFETY: a process's handle for itself is always valid.
    succeeded(unsafe { SetPriorityClass(GetCurrentProcess(), IDLE_PRIORITY_CLASS) })
}

pub fn is_on_battery() -> bool {
    const OFFLINE: u8 = 0;
    let mut status = SYSTEM_POWER_STATUS::default();
    // SAFETY: it writes only to `status`.
    succeeded(unsafe { GetSystemPowerStatus(&mut status) }).is_ok() && status.ACLineStatus == OFFLINE
}

/// Whether no other process has this one's console, which will therefore close with it.
pub fn owns_console() -> bool {
    let mut processes = [0; 2];
    // SAFETY: the length is that of the buffer.
    unsafe { GetConsoleProcessList(processes.as_mut_ptr(), processes.len() as u32) == 1 }
}

/// A job object. The system ends its processes when it is closed, also by the death of this one.
pub struct Guard {
    _job: OwnedHandle,
}

impl Guard {
    pub fn over(child: &Child) -> io::Result<Guard> {
        // SAFETY: both arguments may be null, and the handle is new.
        let job = unsafe { owned(CreateJobObjectW(null(), null())) }?;
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
        let size = size_of_val(&limits) as u32;
        // SAFETY: both handles are open, and the size is that of the structure.
        unsafe {
            let limits = (&raw const limits).cast();
            succeeded(SetInformationJobObject(job.as_raw_handle(), JobObjectExtendedLimitInformation, limits, size))?;
            succeeded(AssignProcessToJobObject(job.as_raw_handle(), child.as_raw_handle()))?;
        }
        Ok(Guard { _job: job })
    }
}

/// Stops one process where it is, or lets it go on. The two must alternate.
pub fn freeze(process: u32, is_frozen: bool) {
    // SAFETY: the handle is new.
    if let Ok(handle) = unsafe { owned(OpenProcess(PROCESS_SUSPEND_RESUME, 0, process)) } {
        let call = if is_frozen { NtSuspendProcess } else { NtResumeProcess };
        // SAFETY: the handle is open, with the right to do this.
        unsafe { call(handle.as_raw_handle()) };
    }
}

/// Sets the command that runs when this user logs in, or with `None` removes it.
pub fn set_login_command(command: Option<&str>) -> io::Result<()> {
    let key = windows_registry::CURRENT_USER.create(LOGIN_KEY)?;
    match command {
        Some(command) => Ok(key.set_string(LOGIN_NAME, command)?),
        None if key.get_string(LOGIN_NAME).is_err() => Ok(()),
        None => Ok(key.remove_value(LOGIN_NAME)?),
    }
}
