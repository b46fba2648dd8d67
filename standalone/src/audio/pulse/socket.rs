//! A connection to the PulseAudio server, which carries one request at a time, or one stream.

use std::io::BufReader;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use pulseaudio::protocol::{self, Command, CommandReply, ProtocolError};

const TIMEOUT: Duration = Duration::from_secs(2);
/// The length of an authentication cookie. Without a valid one, the server checks the user ID.
const COOKIE_BYTES: usize = 256;

pub struct Socket {
    pub reader: BufReader<UnixStream>,
    pub version: u16,
}

/// Returns the socket paths that `libpulse` tries. Network servers are left to ALSA's plugin.
fn paths() -> Vec<PathBuf> {
    if let Ok(servers) = std::env::var("PULSE_SERVER") {
        let paths =
            servers.split(' ').map(|server| server.rsplit("unix:").next().unwrap_or(server));
        return paths.map(PathBuf::from).filter(|path| path.is_absolute()).collect();
    }
    let own = std::env::var_os("PULSE_RUNTIME_PATH").map(PathBuf::from);
    let folder = own.or_else(|| Some(dirs::runtime_dir()?.join("pulse")));
    folder.into_iter().chain(["/run/pulse".into()]).map(|folder| folder.join("native")).collect()
}

impl Socket {
    pub fn connect() -> Result<Self, ProtocolError> {
        let stream = paths().into_iter().find_map(|path| UnixStream::connect(path).ok());
        let stream = stream.ok_or(std::io::Error::from(std::io::ErrorKind::NotFound))?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        let mut socket = Self { reader: BufReader::new(stream), version: protocol::MAX_VERSION };
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        let reply: protocol::AuthReply = socket.ask(&Command::Auth(protocol::AuthParams {
            version: protocol::MAX_VERSION,
            supports_shm: false,
            supports_memfd: false,
            cookie: cookie.unwrap_or_else(|| vec![0; COOKIE_BYTES]),
        }))?;
        socket.version = socket.version.min(reply.version);
        let mut properties = protocol::Props::new();
        properties.set(protocol::Prop::ApplicationName, c"Overhear");
        socket.ask::<protocol::SetClientNameReply>(&Command::SetClientName(properties))?;
        Ok(socket)
    }

    pub fn ask<Reply: CommandReply>(&mut self, command: &Command) -> Result<Reply, ProtocolError> {
        protocol::write_command_message(self.reader.get_mut(), 0, command, self.version)?;
        Ok(protocol::read_reply_message(&mut self.reader, self.version)?.1)
    }
}
