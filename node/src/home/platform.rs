//! Files that only their owner can read. On Windows the user's own folders are private already.

use std::fs::DirBuilder;
use std::io;
use std::path::Path;

/// Makes a folder and its parents, if they are missing.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Makes a file private again if others have come to have access, and says whether they had.
#[cfg(unix)]
pub fn make_private(path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::PermissionsExt;
    let is_shared = path.metadata()?.permissions().mode() & 0o077 != 0;
    if is_shared {
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o600))?;
    }
    Ok(is_shared)
}

#[cfg(not(unix))]
pub fn make_private(_: &Path) -> io::Result<bool> {
    Ok(false)
}
