//! Changing settings in `config.toml`, and leaving the rest of the file as its owner wrote it.

use std::io::ErrorKind;

use anyhow::{Context, Result};
use toml_edit::{DocumentMut, Item, Value};
use tr::tr;

use crate::storage::home::{Home, notes};

/// Sets each named setting, or with `None` takes it out.
pub fn save(home: &Home, changes: &[(&str, Option<Value>)]) -> Result<()> {
    let path = home.config();
    let attempt = || {
        let text = match std::fs::read_to_string(&path) {
            Err(why) if why.kind() == ErrorKind::NotFound => "version = 1\n".into(),
            read => read?,
        };
        let mut file: DocumentMut = text.trim_start_matches('\u{feff}').parse()?;
        for (name, value) in changes {
            // The file may spell a name with an underscore.
            if name.contains('-') {
                file.remove(&name.replace('-', "_"));
            }
            match value {
                Some(value) => file[name] = Item::Value(value.clone()),
                None => drop(file.remove(name)),
            }
        }
        home.make()?;
        notes::replace(&path, file.to_string().as_bytes())
    };
    attempt().with_context(|| tr!("cannot write {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_other_settings_stay() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::new(Some(folder.path().into())).unwrap();
        std::fs::write(home.config(), "# mine\ncpu = 50\ncores = 1\nfv_scale = 16\nname = 'old'\n").unwrap();
        save(&home, &[("cores", Some(3.into())), ("fv-scale", Some(24.into())), ("name", None)]).unwrap();
        assert_eq!(std::fs::read_to_string(home.config()).unwrap(), "# mine\ncpu = 50\ncores = 3\nfv-scale = 24\n");
    }
}
