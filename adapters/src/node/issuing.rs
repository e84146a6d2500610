//! Writing an authority, and a certificate for each node.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};

use super::certificates::{
    AUTHORITY, BadFile, Certificate, Credentials, Flaw, Key, Paths, check_node,
};
use super::keys::KeysError;
use crate::address::Address;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const NODE_DAYS: u32 = 5 * 365;
const AUTHORITY_DAYS: u32 = 20 * 365;
const IGNORED: &str = "*.key\n*.key.new\n*.pem\n";
const PRIVATE: u32 = 0o600;
const PUBLIC: u32 = 0o644;

pub(super) struct Issuing<'a> {
    pub(super) folder: &'a Path,
    pub(super) now: SystemTime,
    pub(super) report: &'a mut dyn FnMut(&Path, &str),
}

impl From<rcgen::Error> for KeysError {
    fn from(error: rcgen::Error) -> Self {
        Self::Failed(format!("cannot make a certificate: {error}"))
    }
}

impl Issuing<'_> {
    pub(super) fn write_all(&mut self, nodes: &[(String, Address)]) -> Result<(), KeysError> {
        for (name, address) in nodes {
            check_node(name, address).map_err(KeysError::Refused)?;
        }
        self.prepare_folder()?;
        self.authority()?;
        nodes.iter().try_for_each(|(name, address)| self.node(name, address))
    }

    fn prepare_folder(&mut self) -> Result<(), KeysError> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        builder.mode(0o700);
        let parents = self.folder.parent().map_or(Ok(()), fs::create_dir_all);
        parents
            .and_then(|()| builder.recursive(true).create(self.folder))
            .map_err(|error| cannot_write(self.folder, &error))?;
        #[cfg(unix)]
        close_if_only_for_keys(self.folder).map_err(|error| cannot_write(self.folder, &error))?;
        self.keep_out_of_git()
    }

    fn keep_out_of_git(&mut self) -> Result<(), KeysError> {
        let file = self.folder.join(".gitignore");
        match fs::read_to_string(&file) {
            Ok(text) if text.lines().any(|line| matches!(line, "*" | "*.key")) => {
                (self.report)(&file, "kept");
                Ok(())
            }
            Ok(text) => self.write(&file, &format!("{text}\n{IGNORED}"), PUBLIC, "extended"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.write(&file, IGNORED, PUBLIC, "written")
            }
            Err(error) => Err(cannot_write(&file, &error)),
        }
    }

    fn authority(&mut self) -> Result<(), KeysError> {
        let paths = Paths::new(self.folder, AUTHORITY);
        let Err(bad) = Certificate::read_valid(&paths.certificate, self.now) else {
            (self.report)(&paths.certificate, "kept");
            return if paths.key.exists() { self.keep_key(&paths.key) } else { Ok(()) };
        };
        let action = action(&bad)?;
        // With the same key, the nodes' certificates stay valid.
        let key = if matches!(bad.flaw, Flaw::Missing) && !paths.key.exists() {
            let key = KeyPair::generate()?;
            self.write(&paths.key, &key.serialize_pem(), PRIVATE, &action)?;
            key
        } else {
            let key = self.authority_key()?.1;
            self.keep_key(&paths.key)?;
            key
        };
        let certificate = self.authority_params().self_signed(&key)?;
        self.write(&paths.certificate, &certificate.pem(), PUBLIC, &action)
    }

    fn node(&mut self, name: &str, address: &Address) -> Result<(), KeysError> {
        let paths = Paths::new(self.folder, name);
        let Err(bad) = Credentials::read(self.folder, name, address, self.now) else {
            (self.report)(&paths.certificate, "kept");
            return self.keep_key(&paths.key);
        };
        let action = action(&bad)?;
        let (key, issuer) = (KeyPair::generate()?, self.issuer()?);
        let certificate = self.node_params(name, address)?.signed_by(&key, &issuer)?;
        self.write(&paths.certificate, &certificate.pem(), PUBLIC, &action)?;
        self.write(&paths.key, &key.serialize_pem(), PRIVATE, &action)
    }

    fn issuer(&self) -> Result<Issuer<'static, KeyPair>, KeysError> {
        let paths = Paths::new(self.folder, AUTHORITY);
        let certificate = Certificate::read(&paths.certificate).map_err(cannot_sign)?;
        let (key, pair) = self.authority_key()?;
        if !certificate.belongs_to(&key) {
            return Err(cannot_sign(Flaw::OtherKey.of(&paths.key)));
        }
        // What is signed in another name than the authority's would be refused.
        let ours = self.authority_params().self_signed(&pair)?;
        if subject(ours.der()) != subject(&certificate.der) {
            return Err(KeysError::Failed(format!(
                "{} was not made by `devsgw keys`: sign the nodes' certificates as you made it, \
                 or name another folder",
                paths.certificate.display()
            )));
        }
        Ok(Issuer::new(self.authority_params(), pair))
    }

    fn authority_key(&self) -> Result<(Key, KeyPair), KeysError> {
        let file = Paths::new(self.folder, AUTHORITY).key;
        let key = Key::read(&file).map_err(cannot_sign)?;
        let pair = KeyPair::try_from(&key.der).map_err(|_| cannot_sign(Flaw::Damaged.of(&file)))?;
        Ok((key, pair))
    }

    fn params(&self, name: &str, days: u32) -> CertificateParams {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        // A machine whose clock is somewhat behind accepts it too.
        params.not_before = (self.now - DAY).into();
        params.not_after = (self.now + DAY * days).into();
        params
    }

    fn authority_params(&self) -> CertificateParams {
        let mut params = self.params("devsgw authority", AUTHORITY_DAYS);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        params
    }

    fn node_params(&self, name: &str, address: &Address) -> Result<CertificateParams, KeysError> {
        let mut params = self.params(&format!("devsgw node {name}"), NODE_DAYS);
        params.subject_alt_names = vec![match address.ip() {
            Some(ip) => rcgen::SanType::IpAddress(ip),
            None => rcgen::SanType::DnsName(address.host().try_into()?),
        }];
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages =
            vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
        Ok(params)
    }

    fn keep_key(&mut self, file: &Path) -> Result<(), KeysError> {
        #[cfg(unix)]
        if fs::metadata(file).is_ok_and(|it| it.permissions().mode() & 0o077 != 0) {
            fs::set_permissions(file, fs::Permissions::from_mode(PRIVATE))
                .map_err(|error| cannot_write(file, &error))?;
            (self.report)(file, "kept, and closed to other users");
            return Ok(());
        }
        (self.report)(file, "kept");
        Ok(())
    }

    fn write(&mut self, file: &Path, text: &str, mode: u32, action: &str) -> Result<(), KeysError> {
        replace(file, text, mode).map_err(|error| cannot_write(file, &error))?;
        (self.report)(file, action);
        Ok(())
    }
}

/// A folder that holds other things too, as `tls: .` does, keeps the access that its owner gave it.
#[cfg(unix)]
fn close_if_only_for_keys(folder: &Path) -> io::Result<()> {
    let is_ours = |entry: io::Result<fs::DirEntry>| {
        let name = entry.map(|it| it.file_name()).unwrap_or_default();
        [".pem", ".key", ".gitignore"].iter().any(|end| name.to_string_lossy().ends_with(end))
    };
    let is_open = fs::metadata(folder)?.permissions().mode() & 0o077 != 0;
    if is_open && fs::read_dir(folder)?.all(is_ours) {
        fs::set_permissions(folder, fs::Permissions::from_mode(0o700))?;
    }
    Ok(())
}

/// What writing anew is called, given what was wrong.
fn action(bad: &BadFile) -> Result<String, KeysError> {
    let name = bad.file.file_name().unwrap_or_default().display();
    match &bad.flaw {
        Flaw::Missing => Ok("written".into()),
        // It may be sound, and in use.
        Flaw::Unreadable(_) => Err(KeysError::Failed(bad.to_string())),
        flaw => Ok(format!("renewed, because {name} {flaw}")),
    }
}

fn subject(certificate: &[u8]) -> Option<&[u8]> {
    let (_, parsed) = x509_parser::parse_x509_certificate(certificate).ok()?;
    Some(parsed.tbs_certificate.subject.as_raw())
}

/// Through a new file, which has its `mode` from the first byte, and is never seen half written.
#[cfg_attr(not(unix), allow(unused_variables))]
fn replace(file: &Path, text: &str, mode: u32) -> io::Result<()> {
    let draft = file.with_added_extension("new");
    // One that an interrupted run left. If it stays, creating fails.
    let _ = fs::remove_file(&draft);
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    options.mode(mode);
    let mut output = options.write(true).create_new(true).open(&draft)?;
    output.write_all(text.as_bytes())?;
    output.sync_all()?;
    fs::rename(&draft, file)
}

fn cannot_write(path: &Path, error: &io::Error) -> KeysError {
    KeysError::Failed(format!("cannot write {}: {error}", path.display()))
}

fn cannot_sign(bad: BadFile) -> KeysError {
    KeysError::Failed(format!(
        "{bad}, so nothing can be signed: run this where the keys were made, or remove the \
         folder to start anew on every node"
    ))
}
