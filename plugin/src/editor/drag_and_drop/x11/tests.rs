use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, WindowClass};

use super::xdnd::{self, Peer};
use super::*;

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn a_list_of_uris_gives_its_first_file_in_any_spelling() {
    for list in [
        "file:///a/b%20c.wav",
        "# comment\r\nfile://localhost/a/b c.wav\r\nfile:///d\r\n",
        "file:/a/b%20c.wav\0",
    ] {
        assert_eq!(xdnd::first_path(list.as_bytes()), Some("/a/b c.wav".into()), "{list}");
    }
    assert!(["", "file://", "text"].iter().all(|list| xdnd::first_path(list.as_bytes()).is_none()));
}

#[test]
fn a_file_dragged_out_of_one_window_is_dropped_on_another_but_not_on_its_own() {
    let arguments = ["-displayfd", "1", "-noreset", "-screen", "0", "400x100x24"];
    let Ok(mut server) =
        Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).spawn().map(Server)
    else {
        assert!(std::env::var_os("CI").is_none(), "Xvfb is missing, and CI skips nothing");
        return std::io::stderr().write_all(b"SKIPPED drag and drop: it needs Xvfb\n").unwrap();
    };
    let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let display = format!(":{number}");
    let Peer { x, root, .. } = Peer::connect(Some(&display)).unwrap();
    let [mut left, right] = [0, 200].map(|left| {
        let window = x.generate_id().unwrap();
        x.create_window(
            0,
            window,
            root,
            left,
            0,
            200,
            100,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &Default::default(),
        )
        .unwrap();
        x.map_window(window).unwrap().check().unwrap();
        DragAndDrop::on(Some(display.clone()), window).unwrap()
    });
    let mouse = |actions: &str| {
        assert!(
            Command::new("xdotool")
                .args(actions.split(' '))
                .env("DISPLAY", &display)
                .status()
                .unwrap()
                .success()
        );
    };
    let path = Path::new("/takes/Prélude #1, 100% & more.mid");
    for (dragged, end_x) in [(Path::new("/takes/kept.mid"), 100), (path, 300)] {
        mouse("mousemove 50 50 mousedown 1");
        left.drag_out(dragged.into());
        mouse(&format!("mousemove {end_x} 50 mouseup 1"));
    }
    assert_eq!(right.dropped.recv_timeout(Duration::from_secs(20)).unwrap(), path);
    assert_eq!((left.dropped_file(), right.dropped_file()), (None, None));
}
