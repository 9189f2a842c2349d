//! Packages in tarballs, which are unpacked into the cache and nowhere else.

use flate2::Compression;
use flate2::write::GzEncoder;
use tar::{Builder, EntryType, Header};

use crate::{assert_has, program};

/// The package `queue` with more entries, each a path and perhaps the target of a link.
fn tarball(more: &[(&str, Option<&str>)]) -> Vec<u8> {
    let mut builder = Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    let text = "name: queue\nversion: 1\nlibrary\n exposed-modules: Queue";
    for (path, link) in [("queue-1/queue.cabal", None), ("queue-1/Queue.hs", None)].iter().chain(more) {
        let (mut header, mut contents) = (Header::new_gnu(), text);
        header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
        if let Some(target) = link {
            header.set_entry_type(EntryType::Symlink);
            header.set_link_name(target).unwrap();
            contents = "";
        }
        header.set_size(contents.len() as u64);
        header.set_cksum();
        builder.append(&header, contents.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap().finish().unwrap()
}

#[test]
fn a_tarball_is_found_in_each_place() {
    for path in [
        "app/vendor/queue-1.tar.gz",
        "store/renamed.tgz",
        "mine/queue-1.tar.gz",
        "cabal/packages/repository/queue/1/queue-1.tar.gz",
    ] {
        let mut machine = program("build-depends: queue");
        machine.write(path, &tarball(&[]));
        assert_has(&machine.import(&["Queue"]), &["cache/packages/", "/Queue.hs"]);
    }
}

#[test]
fn nothing_is_written_outside_the_folder() {
    let mut machine = program("build-depends: queue");
    let outside = machine.path("outside").display().to_string();
    for path in ["queue-1/../../../outside", &outside] {
        machine.write("store/queue-1.tar.gz", &tarball(&[(path, None)]));
        assert_has(&machine.import(&["Queue"]), &["cannot unpack `store/queue-1.tar.gz`", "leads out"]);
    }
    machine.write(
        "store/queue-1.tar.gz",
        &tarball(&[("queue-1/up", Some("../../..")), ("queue-1/up/outside", None)]),
    );
    assert_has(&machine.import(&["Queue"]), &["/Queue.hs"]);
    assert!(!machine.path("outside").exists());
}

#[test]
fn a_tarball_that_is_cut_short_is_refused() {
    let (mut machine, whole) = (program("build-depends: queue"), tarball(&[]));
    machine.write("store/queue-1.tar.gz", &whole[..whole.len() / 2]);
    assert_has(&machine.import(&["Queue"]), &["cannot unpack `store/queue-1.tar.gz`"]);
}
