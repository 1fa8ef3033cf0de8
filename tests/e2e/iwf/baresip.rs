//! baresip as a radio gateway. Its microphone is a file, and it records what it decodes.

use std::f64::consts::TAU;
use std::fs;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use crate::harness::*;

const SAMPLE_RATE: usize = 16_000;
const WAV_HEADER_BYTES: usize = 44;
/// baresip hangs up when its file ends.
const SOURCE_SECONDS: usize = 120;

pub struct Phone {
    /// It sends RTP from an unbound socket, which on loopback means from 127.0.0.1.
    address: SocketAddr,
    number: &'static str,
    directory: PathBuf,
}

impl Phone {
    /// The `index`th phone of a site. It sends a tone of `hertz`; zero is silence.
    pub fn new(site: &Site, index: u16, number: &'static str, hertz: u16) -> Phone {
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, site.ipv6_address(2 * index).port()));
        let directory = site.directory().join(number);
        fs::create_dir(&directory).unwrap();
        let (path, ip) = (directory.display(), address.ip());
        // Every URI has an IP address, so nothing is ever asked of the name server.
        let config = format!(
            "sip_listen {address}\nnet_interface {ip}\ndns_server {}:53\nrtp_ports 14200-14999\n\
             audio_source aufile,{path}/microphone.wav\naudio_player aubridge,speaker\n\
             audio_alert aubridge,bell\nsnd_path {path}\nmodule_path /usr/lib/baresip/modules\n\
             module amr.so\nmodule aufile.so\nmodule aubridge.so\nmodule sndfile.so\n\
             module_tmp account.so\nmodule_app menu.so\n",
            site.ip(53)
        );
        let account = format!("<sip:{number}@{ip}>;regint=0;answermode=auto;audio_codecs=AMR-WB/16000/1\n");
        fs::write(directory.join("config"), config).unwrap();
        fs::write(directory.join("accounts"), account).unwrap();
        fs::write(directory.join("microphone.wav"), wav(hertz)).unwrap();
        Phone { address, number, directory }
    }

    pub fn uri(&self) -> String {
        format!("sip:{}@{}", self.number, self.address)
    }

    /// Returns once it listens. It answers every call.
    pub fn start(&self, dial: Option<&str>) -> Process {
        let mut command = program("baresip");
        command.args(["-4", "-s", "-t", &SOURCE_SECONDS.to_string(), "-f"]).arg(&self.directory);
        command.args(dial.iter().flat_map(|uri| ["-e".into(), format!("/dial {uri}")]));
        let process = Process::spawn(&mut command, &self.directory.join("log"));
        wait_for_listener(Transport::Udp, self.address);
        process
    }

    /// Waits until it has decoded half a second in which that tone is nearly all there is.
    #[track_caller]
    pub fn wait_for_tone(&self, hertz: u16) {
        eventually(|| {
            let heard = self.decoded();
            let tenths = heard.chunks_exact(SAMPLE_RATE / 10).map(|tenth| is_tone(tenth, hertz));
            let found = tenths.collect::<Vec<_>>().windows(5).any(|run| run == [true; 5]);
            if found { Ok(()) } else { Err(format!("{hertz} Hz in {} decoded samples", heard.len())) }
        });
    }

    fn decoded(&self) -> Vec<f64> {
        let mut files = fs::read_dir(&self.directory).unwrap().map(|entry| entry.unwrap().path());
        let recording = files.find(|file| file.to_string_lossy().ends_with("-dec.wav"));
        let bytes = recording.map(|file| fs::read(file).unwrap()).unwrap_or_default();
        let samples = bytes.get(WAV_HEADER_BYTES..).unwrap_or_default().as_chunks().0;
        samples.iter().map(|sample| i16::from_le_bytes(*sample).into()).collect()
    }
}

fn phase(sample: usize, hertz: u16) -> f64 {
    TAU * f64::from(hertz) * sample as f64 / SAMPLE_RATE as f64
}

/// Whether the samples are loud, and one bin of their Fourier transform has 80% of the energy.
fn is_tone(samples: &[f64], hertz: u16) -> bool {
    let mean = |weigh: &dyn Fn(usize, f64) -> f64| {
        samples.iter().enumerate().map(|(at, sample)| weigh(at, *sample)).sum::<f64>() / samples.len() as f64
    };
    let power = mean(&|_, sample| sample * sample);
    let bin = [f64::sin, f64::cos].map(|wave| mean(&|at, sample| sample * wave(phase(at, hertz))));
    power.sqrt() > 1000.0 && 2.0 * (bin[0].powi(2) + bin[1].powi(2)) > 0.8 * power
}

/// 16-bit PCM on one channel.
fn wav(hertz: u16) -> Vec<u8> {
    let second = (0..SAMPLE_RATE).flat_map(|at| ((8000.0 * phase(at, hertz).sin()) as i16).to_le_bytes());
    let data = second.collect::<Vec<_>>().repeat(SOURCE_SECONDS);
    let word = |number: usize| (number as u32).to_le_bytes();
    let format = [[1, 0, 1, 0], word(SAMPLE_RATE), word(2 * SAMPLE_RATE), [2, 0, 16, 0]].concat();
    let riff_length = word(WAV_HEADER_BYTES - 8 + data.len());
    [b"RIFF", &riff_length[..], b"WAVEfmt ", &word(16), &format, b"data", &word(data.len()), &data].concat()
}
