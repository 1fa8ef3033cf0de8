//! The manual names tests as its evidence, so they must exist.

use std::fs;
use std::path::Path;

/// Whether a module's file defines the function. `path` is relative to one of the test binaries.
fn exists(tests: &Path, path: &str) -> bool {
    let Some((module, name)) = path.rsplit_once("::") else { return false };
    let module = module.replace("::", "/");
    let suites = fs::read_dir(tests).unwrap().map(|suite| suite.unwrap().path());
    let mut files =
        suites.flat_map(|suite| [suite.join(format!("{module}.rs")), suite.join(&module).join("mod.rs")]);
    files.any(|file| fs::read_to_string(file).is_ok_and(|text| text.contains(&format!("fn {name}("))))
}

#[test]
fn every_test_that_the_conformance_page_names_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/conformance.md")).unwrap();
    let named: Vec<_> = page.split('`').skip(1).step_by(2).filter(|code| code.contains("::")).collect();
    let missing: Vec<_> = named.iter().filter(|path| !exists(&root.join("tests"), path)).collect();
    assert!(named.len() > 300 && missing.is_empty(), "{missing:#?}");
}
