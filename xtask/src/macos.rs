//! Makes macOS bundles: signed folders that hold a binary and an `Info.plist`.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::shell::{copy, run};

/// The oldest macOS that ONNX Runtime's library supports.
const OLDEST_MACOS: &str = "13.4";
/// The oldest macOS that `cpal`, the standalone's audio library, supports.
const OLDEST_MACOS_FOR_APPLICATION: &str = "14.2";
/// macOS terminates an application that opens an audio input without this text.
const MICROPHONE_USAGE: &str = "Overhear listens to your piano to turn it into MIDI.";

/// Makes and signs a bundle. The extension of `bundle` selects its kind: `app`, `clap` or `vst3`.
pub fn bundle(binary: &Path, bundle: &Path) -> Result<()> {
    lay_out(binary, bundle)?;
    // Apple's ARM processors run only signed code. An ad-hoc signature needs no certificate.
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(bundle))
}

fn lay_out(binary: &Path, bundle: &Path) -> Result<()> {
    let extension = bundle.extension().unwrap_or_default().to_string_lossy();
    let (is_application, identifier) =
        (extension == "app", format!("audio.overhear.overhear.{extension}"));
    let (package_type, oldest_macos) = if is_application {
        ("APPL", OLDEST_MACOS_FOR_APPLICATION)
    } else {
        ("BNDL", OLDEST_MACOS)
    };
    let mut keys = vec![
        ("CFBundleExecutable", "overhear"),
        ("CFBundleIdentifier", &identifier),
        ("CFBundleInfoDictionaryVersion", "6.0"),
        ("CFBundleName", "Overhear"),
        ("CFBundlePackageType", package_type),
        ("CFBundleShortVersionString", env!("CARGO_PKG_VERSION")),
        ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
        ("LSMinimumSystemVersion", oldest_macos),
    ];
    keys.extend(is_application.then_some(("NSMicrophoneUsageDescription", MICROPHONE_USAGE)));
    let entries: String = keys
        .iter()
        .map(|(key, value)| format!("<key>{key}</key><string>{value}</string>\n"))
        .collect();
    let list = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}\
         <key>NSHighResolutionCapable</key><true/>\n</dict></plist>\n"
    );
    copy(binary, &bundle.join("Contents/MacOS/overhear"))?;
    fs::write(bundle.join("Contents/Info.plist"), list)?;
    Ok(fs::write(bundle.join("Contents/PkgInfo"), format!("{package_type}????"))?)
}

#[cfg(all(test, unix))]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::shell::{read, root, target};

    #[test]
    fn each_property_list_names_its_binary_and_the_application_asks_for_the_microphone() {
        let as_json =
            "import json, plistlib, sys; print(json.dumps(plistlib.load(open(sys.argv[1], 'rb'))))";
        let [application, clap, vst3] = ["a.app", "a.clap", "a.vst3"].map(|name| {
            let contents = target().join("tmp/bundles").join(name).join("Contents");
            lay_out(&root().join("LICENSE-MIT"), contents.parent().unwrap()).unwrap();
            let mut python = Command::new("python3");
            let printed = read(python.args(["-c", as_json]).arg(contents.join("Info.plist")));
            let list: Value = serde_json::from_str(&printed.unwrap()).unwrap();
            let binary = list["CFBundleExecutable"].as_str().unwrap();
            assert!(contents.join("MacOS").join(binary).is_file());
            list
        });
        assert_eq!(application["CFBundlePackageType"], "APPL");
        assert!(application["NSMicrophoneUsageDescription"].is_string());
        assert_eq!([&clap["CFBundlePackageType"], &vst3["CFBundlePackageType"]], ["BNDL"; 2]);
        assert_ne!(clap["CFBundleIdentifier"], vst3["CFBundleIdentifier"]);
    }
}
