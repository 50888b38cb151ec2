//! `peers.json`: the members met in each mesh, and the port last listened on.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use yomiai_bootstrap::{Config, Invite};

use super::{Home, notes};

const NAME: &str = "peers.json";
/// Meshes remembered.
const MESHES: usize = 8;

#[derive(Default, Serialize, Deserialize)]
struct File {
    port: u16,
    /// The latest first.
    meshes: Vec<Remembered>,
}

#[derive(Serialize, Deserialize)]
struct Remembered {
    name: MeshName,
    peers: Vec<String>,
}

/// Tells meshes apart by hashes of how they were entered, so that joining one never leads into another.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeshName {
    cluster: Option<String>,
    joined: Vec<String>,
}

impl MeshName {
    pub fn of(config: &Config) -> MeshName {
        let hash =
            |bytes: &[u8]| hex::encode(&Sha256::new_with_prefix("yomiai mesh\0").chain_update(bytes).finalize()[..8]);
        let invites = config.join.iter().filter(|invite| !invite.addresses().is_empty());
        MeshName {
            cluster: config.secret.map(|secret| hash(&secret.to_bytes())),
            joined: invites.map(|invite| hash(invite.without_secret().to_string().as_bytes())).collect(),
        }
    }
}

impl Home {
    /// The port last listened on, and the members of a mesh. With `resumes`, a node that names none gets its latest.
    pub fn remembered(&self, name: &MeshName, resumes: bool) -> (u16, Vec<Invite>) {
        let file: File = notes::read(&self.path.join(NAME));
        let is_meant = |mesh: &&Remembered| {
            let shares_invite = mesh.name.joined.iter().any(|invite| name.joined.contains(invite));
            mesh.name.cluster == name.cluster && (shares_invite || resumes && name.joined.is_empty())
        };
        let peers = file.meshes.iter().find(is_meant).into_iter().flat_map(|mesh| &mesh.peers);
        (file.port, peers.filter_map(|word| word.parse().ok()).collect())
    }

    pub fn remember(&self, name: &MeshName, port: Option<u16>, peers: &[Invite]) -> Result<()> {
        notes::update(&self.path.join(NAME), |file: &mut File| {
            file.port = port.unwrap_or(file.port);
            if !peers.is_empty() {
                file.meshes.retain(|mesh| mesh.name != *name);
                file.meshes
                    .insert(0, Remembered { name: name.clone(), peers: peers.iter().map(Invite::to_string).collect() });
                file.meshes.truncate(MESHES);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use yomiai_bootstrap::Secret;

    use super::*;

    #[test]
    fn the_members_of_one_mesh_are_never_offered_for_another() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home::new(Some(folder.path().into())).unwrap();
        let invite = |port: u16| format!("/ip4/192.0.2.7/tcp/{port}").parse::<Invite>().unwrap();
        let name = |ports: &[u16], secret: Option<u8>| {
            let mut config = Config::default();
            config.join = ports.iter().copied().map(invite).collect();
            config.secret = secret.map(|byte| Secret::from_bytes([byte; 32]));
            MeshName::of(&config)
        };
        home.remember(&name(&[1], None), Some(4001), &[invite(9)]).unwrap();
        let found = |name, resumes| home.remembered(&name, resumes).1.len();
        assert_eq!(home.remembered(&name(&[2, 1], None), false), (4001, vec![invite(9)]));
        assert_eq!(
            [found(name(&[2], None), true), found(name(&[1], Some(7)), true), found(name(&[], None), false)],
            [0; 3]
        );
        assert_eq!(found(name(&[], None), true), 1);
    }
}
