//! What a person has proved.

/// What a person has proved in this sign-in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Proof {
    pub password: bool,
    /// A passkey that checked its holder, in place of the password.
    pub passkey: bool,
    pub second_factor: bool,
}

impl Proof {
    /// The password, and nothing else.
    pub const PASSWORD: Self = Self {
        password: true,
        passkey: false,
        second_factor: false,
    };
    /// A second factor, and nothing else.
    pub const SECOND_FACTOR: Self = Self {
        password: false,
        passkey: false,
        second_factor: true,
    };

    /// Whether this is enough to sign in with. A second factor alone is not.
    pub fn is_a_sign_in(self) -> bool {
        self.password || self.passkey
    }
}
