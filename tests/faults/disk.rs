//! A small filesystem of the test's own, which can be filled.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::Command;

pub struct Disk(PathBuf);

impl Disk {
    pub fn mount(folder: PathBuf) -> Self {
        fs::create_dir_all(&folder).unwrap();
        let mut mount = Command::new("mount");
        mount.args(["-t", "tmpfs", "-o", "size=400m,mode=777", "tmpfs"]).arg(&folder);
        assert!(mount.status().unwrap().success(), "mounting a filesystem needs root");
        Self(folder)
    }

    pub fn fill(&self) {
        let mut filler = fs::File::create(self.0.join("filler")).unwrap();
        let block = vec![0; 1024 * 1024];
        let failure = std::iter::repeat_with(|| filler.write_all(&block)).find_map(Result::err);
        assert_eq!(failure.unwrap().kind(), ErrorKind::StorageFull);
    }

    pub fn make_room(&self) {
        fs::remove_file(self.0.join("filler")).unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}
