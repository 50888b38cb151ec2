//! All that differs between systems. On Windows the user's own folders are private already.

#[cfg(unix)]
mod battery;
mod family;
mod interrupt;
#[cfg(unix)]
mod job_control;
mod text;
#[cfg(windows)]
mod windows;

use std::fs::{DirBuilder, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[cfg(unix)]
pub use battery::is_on_battery;
pub use family::{Family, Group, start_in_background};
use interprocess::local_socket::Name;
pub use interrupt::Interrupt;
pub use text::{decode_line, path_on_disk, split_command};
use tr::tr;
#[cfg(windows)]
pub use windows::{is_on_battery, lower_priority, owns_console, set_login_command};

/// Whether an open file can be locked and still be read by others. On Windows a lock bars them.
pub const LOCKS_ARE_ADVISORY: bool = cfg!(unix);

/// A number that nobody can guess.
pub fn random_number() -> anyhow::Result<u64> {
    getrandom::u64().map_err(|why| anyhow::anyhow!(tr!("the system gives no random numbers: {why}", why)))
}

/// The processor time that this thread has used. Windows counts it only in ticks of 16 ms, which is too coarse to use.
pub fn thread_time() -> Option<Duration> {
    #[cfg(unix)]
    return rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().ok();
    #[cfg(windows)]
    return None;
}

/// A program, by its path or on the PATH. Debian keeps its engines in a folder that is not on everyone's.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(cfg!(unix).then(|| "/usr/games".into())).chain([PathBuf::new()]);
    let names = [name.to_owned(), format!("{name}{}", std::env::consts::EXE_SUFFIX)];
    let is_bare = Path::new(name).file_name().is_some_and(|file| file == name);
    let folders = folders.filter(|folder| is_bare || folder.as_os_str().is_empty());
    folders.flat_map(|folder| names.clone().map(|name| folder.join(name))).find(|file| file.is_file())
}

/// Makes a file's new name survive a power cut. Windows has no such call, and needs none.
pub fn sync_name(file: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(file.with_file_name("."))?.sync_all() } else { Ok(()) }
}

/// This program. On Linux it stays the same even if an upgrade has replaced its file.
pub fn own_program() -> io::Result<PathBuf> {
    Some(PathBuf::from("/proc/self/exe")).filter(|link| link.exists()).map_or_else(std::env::current_exe, Ok)
}

pub fn link_folder(target: &Path, link: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, link);
    #[cfg(windows)]
    return std::os::windows::fs::symlink_dir(target, link);
}

/// Makes a folder and its parents, if they are missing.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

pub fn create_private_file(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

/// Makes a file or folder private again if others have come to have access, and says whether they had.
#[cfg(unix)]
pub fn make_private(path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::PermissionsExt;
    let mode = path.metadata()?.permissions().mode();
    if mode & 0o077 != 0 {
        std::fs::set_permissions(path, PermissionsExt::from_mode(mode & 0o700))?;
    }
    Ok(mode & 0o077 != 0)
}

#[cfg(not(unix))]
pub fn make_private(_: &Path) -> io::Result<bool> {
    Ok(false)
}

/// The name of a local socket at a path. It holds while the file that comes with it is open.
#[cfg(unix)]
pub fn socket_name(path: &Path) -> io::Result<(Name<'static>, Option<File>)> {
    use std::os::fd::AsRawFd;

    use interprocess::local_socket::{GenericFilePath, ToFsName};
    /// A socket's path cannot be much longer than this, so a longer one goes through its open folder.
    const LONGEST: usize = 100;
    match path.parent().zip(path.file_name()).filter(|_| cfg!(target_os = "linux") && path.as_os_str().len() > LONGEST)
    {
        Some((folder, name)) => {
            let folder = File::open(folder)?;
            let short = Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name);
            Ok((short.to_fs_name::<GenericFilePath>()?, Some(folder)))
        }
        None => Ok((path.to_owned().to_fs_name::<GenericFilePath>()?, None)),
    }
}

/// A named pipe, to which by default only its maker can write.
#[cfg(not(unix))]
pub fn socket_name(path: &Path) -> io::Result<(Name<'static>, Option<File>)> {
    use interprocess::local_socket::{GenericNamespaced, ToNsName};
    use sha2::{Digest, Sha256};
    let hash = Sha256::digest(std::path::absolute(path)?.as_os_str().as_encoded_bytes());
    Ok((format!("yomiai-{}", hex::encode(&hash[..8])).to_ns_name::<GenericNamespaced>()?, None))
}

/// Lets every other program come first. Threads that are started afterwards inherit it.
#[cfg(unix)]
pub fn lower_priority() -> io::Result<()> {
    Ok(rustix::process::setpriority_process(None, 19)?)
}

/// Whether the terminal's window will close when this process ends, as on Windows after a double click.
#[cfg(unix)]
pub fn owns_console() -> bool {
    false
}

/// Only Windows keeps such a command.
#[cfg(unix)]
pub fn set_login_command(_: Option<&str>) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Each connection takes a file handle, and some systems start a process with as few as 256.
pub fn allow_many_connections() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        const WANTED: u64 = 8192;
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let current = current.map(|current| current.max(WANTED.min(maximum.unwrap_or(WANTED))));
        let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    }
}
