//! The files and environment variables that settings may name.

/// Where settings that name a file or a variable are looked up.
pub trait Sources {
    /// Reads a file of at most `limit` bytes.
    fn file(&self, path: &str, limit: u64) -> Result<Vec<u8>, String>;

    /// Reads an environment variable.
    fn variable(&self, name: &str) -> Result<String, String>;

    /// Succeeds if these settings may name a URL for the server to fetch.
    fn may_fetch(&self) -> Result<(), String> {
        Err("a URL to fetch cannot be named here".into())
    }
}

/// Sources that refuse every look-up, for settings that may name nothing on the server.
pub struct NoSources;

impl Sources for NoSources {
    fn file(&self, _: &str, _: u64) -> Result<Vec<u8>, String> {
        Err("a file cannot be named here".into())
    }

    fn variable(&self, _: &str) -> Result<String, String> {
        Err("an environment variable cannot be named here".into())
    }
}
