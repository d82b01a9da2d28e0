//! What the targets in `fuzz/` call. Each returns false if a rule was broken. This is not a stable interface.

use std::sync::LazyLock;

use openssl::x509::X509;

use crate::access::Launch;
use crate::app::adfs::{GroupNames, RuleSet, Translation, fit_an_app};
use crate::base::address::{percent_encode, secure_url};
use crate::base::problem::Result;
use crate::base::text;
use crate::base::time::Time;
use crate::crypto::certificate;
use crate::crypto::seal::MasterKey;
use crate::kerberos::sample::{self, Sample};
use crate::kerberos::{Accepted, Secret};
use crate::saml::binding::{Binding, Checked, Inbound};
use crate::saml::logout::Logout;
use crate::saml::request::{Allowances, AuthnRequest};
use crate::saml::response::{self, Status};
use crate::saml::sp_metadata::{Selection, ServiceProvider};
use crate::saml::{ASSERTION, Envelope};
use crate::xml::{DSIG, Document, Trust, verify_enveloped};

const NOW: Time = Time(1_700_000_000_000);
/// The address that messages are taken to have arrived at.
const ENDPOINT: &str = "https://idp.example/sso";
/// The longest message ID that may be accepted.
const MAX_ID_BYTES: usize = 1024;

/// The certificates of the keys that signed the seeds.
static SIGNERS: LazyLock<Vec<X509>> = LazyLock::new(|| {
    certificate::read_all(include_bytes!("../fuzz/signers.pem")).unwrap_or_default()
});
/// The app that requests are taken to come from.
static PROVIDER: LazyLock<ServiceProvider> = LazyLock::new(|| {
    ServiceProvider::read(
        include_bytes!("../metadata/fundamentals.xml"),
        &Selection::default(),
    )
    .unwrap_or_default()
});

/// Decodes the data as a query and as a form. Whatever is wrong with it must count as the sender's
/// fault, and a request that counts as signed must say what the signed seed says.
pub fn bindings(data: &[u8]) -> bool {
    const SEED: &str = include_str!("../fuzz/seeds/bindings/redirect");
    let encoded = String::from_utf8_lossy(data);
    let keeps_the_rules = |binding: Binding| match signed_request(binding, &encoded) {
        Err(problem) => (400..500).contains(&problem.code.http_status()),
        Ok(None) => true,
        signed => signed == signed_request(Binding::Redirect, SEED),
    };
    keeps_the_rules(Binding::Redirect) && keeps_the_rules(Binding::Post)
}

/// The outcome of reading a message as an AuthnRequest, or `None` if it is not signed.
/// The outer error is from decoding and checking the message.
fn signed_request(binding: Binding, encoded: &str) -> Result<Option<Result<AuthnRequest>>> {
    let relay_state = Inbound::decode(binding, encoded)?.relay_state;
    check_and_read(binding, encoded, |message| {
        if !message.signed {
            return Ok(None);
        }
        Ok(Some(AuthnRequest::read(
            message,
            &PROVIDER,
            Allowances::default(),
            relay_state,
        )))
    })
}

/// Reads the data as an AuthnRequest. One that is accepted must be answered at the address on record,
/// with well-formed XML that echoes its ID.
pub fn authn_request(data: &[u8]) -> bool {
    let request = check_and_read(Binding::Post, &form_with(data), |message| {
        AuthnRequest::read(message, &PROVIDER, Allowances::default(), None)
    });
    let Ok(request) = request else {
        return true;
    };
    let envelope = Envelope {
        id: "_a",
        issuer: "idp",
        destination: &request.acs,
        in_response_to: request.id.as_deref(),
        now: NOW,
    };
    let echoes_id = |xml: String| {
        Document::parse(&xml)
            .is_ok_and(|answer| answer.root().attribute("InResponseTo") == request.id.as_deref())
    };
    PROVIDER.acs(None, None, false) == Ok(&request.acs)
        && response::failure(&envelope, Status::NoPassive, "")
            .to_xml()
            .is_ok_and(echoes_id)
}

/// Reads the data as a logout message. An accepted request must have an ID of bounded length,
/// and no NUL in its NameID or session indexes.
pub fn logout_request(data: &[u8]) -> bool {
    let logout = check_and_read(Binding::Post, &form_with(data), |message| {
        Logout::read(message, NOW)
    });
    let Ok(Logout::Request {
        id,
        name_id,
        session_indexes,
    }) = logout
    else {
        return true;
    };
    let has_nul = name_id.contains('\0') || session_indexes.concat().contains('\0');
    id.len() <= MAX_ID_BYTES && !has_nul
}

/// Verifies the data as signed XML. The signers' private keys are gone, so whatever verifies must
/// still say what the seeds say.
pub fn signature(data: &[u8]) -> bool {
    static GENUINE: LazyLock<Option<String>> =
        LazyLock::new(|| signed_content(include_bytes!("../fuzz/seeds/signature/rsa")));
    signed_content(data).is_none_or(|content| Some(content) == *GENUINE)
}

/// Reads the data as an app's metadata. What is accepted must hold only secure addresses, have one
/// to answer at, and come back unchanged from being stored.
pub fn metadata(data: &[u8]) -> bool {
    let Ok(provider) = ServiceProvider::read(data, &Selection::default()) else {
        return true;
    };
    let consumer_urls = provider.consumers.iter().map(|consumer| &consumer.url);
    let logout_urls = provider
        .logout
        .iter()
        .flat_map(|service| [&service.url, &service.response_url]);
    let all_secure = consumer_urls
        .chain(logout_urls)
        .all(|url| secure_url(url).is_ok());
    let stored = serde_json::to_string(&provider)
        .ok()
        .and_then(|json| serde_json::from_str::<ServiceProvider>(&json).ok());
    all_secure && provider.acs(None, None, false).is_ok() && stored.as_ref() == Some(&provider)
}

/// Seals and opens the data. Nothing may open that was not sealed, and what was sealed must come back
/// the same, in that one spelling only.
pub fn sealed_state(data: &[u8]) -> bool {
    let Ok(key) = MasterKey::new(&[7; 32]) else {
        return false;
    };
    let text = String::from_utf8_lossy(data);
    let launch = serde_json::from_slice(data)
        .unwrap_or_else(|_| Launch::start("app", Some(text.to_string()), NOW));
    let Ok(sealed) = key.seal("a", &launch, [0; 24]) else {
        return false;
    };
    let resealed = key
        .open::<Launch>("a", &sealed)
        .and_then(|again| key.seal("a", &again, [0; 24]).ok());
    // The sealed text with up to three characters cut off its end, and the data put in their place.
    let kept_length = sealed.len().saturating_sub(data.len() % 4);
    let kept = sealed.get(..kept_length).unwrap_or_default();
    let spliced = format!("{kept}{text}");
    key.open::<serde_json::Value>("b", &text).is_none()
        && (spliced == sealed || key.open::<Launch>("a", &spliced).is_none())
        && resealed == Some(sealed)
}

/// Takes the data as a Kerberos token, as the inside of a ticket, and as a PAC with a signature and without. Whoever
/// lacks the key must get in only as the genuine token's holder, and a copy of that token must look like a copy.
pub fn kerberos(data: &[u8]) -> bool {
    static GENUINE: LazyLock<Option<Accepted>> =
        LazyLock::new(|| sample::accept(sample::TOKEN).ok());
    let Some(genuine) = GENUINE.as_ref() else {
        return false;
    };
    let mut with_content = Sample::new();
    with_content.content = Some(data.to_vec());
    // These need the key, so all that is asked of them is that nothing panics.
    let _ = sample::accept(&with_content.token());
    let _ = sample::signed(data).map(|pac| sample::accept(&Sample::with_pac(&pac).token()));
    let _ = Secret::keytab(data, "account");

    sample::accept(data)
        .ok()
        .is_none_or(|accepted| accepted == *genuine)
        && sample::accept(&Sample::with_pac(data).token())
            .ok()
            .is_none_or(|accepted| accepted.sid == genuine.sid)
}

/// Reads the data as AD FS claim rules. Each must be accounted for, and the settings must be ones that an app can have.
pub fn adfs_rules(data: &[u8]) -> bool {
    let Ok(rules) = RuleSet::read(&String::from_utf8_lossy(data)) else {
        return true;
    };
    let names = GroupNames {
        by_sid: rules
            .sids()
            .into_iter()
            .map(|sid| (sid, Ok("Staff".to_owned())))
            .collect(),
        domain: Some("SCHOOL".into()),
    };
    let Translation {
        settings, outcomes, ..
    } = rules.translate(&names);
    let is_disabled = settings.contains_key("enabled");
    fit_an_app(settings).is_ok()
        && is_disabled == outcomes.iter().any(|outcome| outcome.disables_app)
        && outcomes
            .iter()
            .all(|outcome| !outcome.became.is_empty() || !outcome.not_understood.is_empty())
}

/// All that could be read from a message that verifies, apart from the signature itself.
fn signed_content(data: &[u8]) -> Option<String> {
    let document = Document::parse_small(std::str::from_utf8(data).ok()?).ok()?;
    let root = document.root();
    verify_enveloped(root, trust()).ok()?;
    let attributes = [
        "ID",
        "Version",
        "IssueInstant",
        "Destination",
        "NotOnOrAfter",
    ]
    .map(|name| root.attribute(name));
    let children = root.elements().filter(|child| !child.is(DSIG, "Signature"));
    let children: Vec<_> = children
        .map(|child| {
            (
                child.name(),
                child.is(ASSERTION, child.name()),
                child.text(),
            )
        })
        .collect();
    Some(format!("{} {attributes:?} {children:?}", root.name()))
}

/// Decodes, parses and checks a message, and then hands it to `read`.
fn check_and_read<T>(
    binding: Binding,
    encoded: &str,
    read: impl FnOnce(Checked<'_>) -> Result<T>,
) -> Result<T> {
    let inbound = Inbound::decode(binding, encoded)?;
    let message = inbound.parse()?;
    message.issuer()?;
    read(message.check(trust(), false, ENDPOINT)?)
}

/// The form body that posts this XML as a SAML request.
fn form_with(xml: &[u8]) -> String {
    format!("SAMLRequest={}", percent_encode(text::base64(xml)))
}

fn trust() -> Trust<'static> {
    Trust {
        certificates: &SIGNERS,
        insecure_sha1: false,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    type Target = fn(&[u8]) -> bool;
    const TARGETS: [(&str, Target); 8] = [
        ("kerberos", kerberos),
        ("adfs_rules", adfs_rules),
        ("bindings", bindings),
        ("authn_request", authn_request),
        ("logout_request", logout_request),
        ("signature", signature),
        ("metadata", metadata),
        ("sealed_state", sealed_state),
    ];

    fn seeds(target: &str) -> Vec<Vec<u8>> {
        let files = std::fs::read_dir(format!("fuzz/seeds/{target}")).unwrap();
        let mut seeds: Vec<_> = files
            .map(|file| std::fs::read(file.unwrap().path()).unwrap())
            .collect();
        seeds.sort();
        seeds
    }

    #[test]
    fn every_seed_keeps_the_rules_and_the_signed_ones_verify() {
        for (name, target) in TARGETS {
            assert!(seeds(name).iter().all(|seed| target(seed)), "{name}");
        }
        assert_eq!(
            seeds("signature")
                .iter()
                .filter_map(|seed| signed_content(seed))
                .count(),
            2
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn damaged_seeds_keep_the_rules(which: usize, place: usize, length in 0..9usize, damage in "(?s)[<>&\"=:/!%+ -]{0,3}.?") {
            for (name, target) in TARGETS {
                let seeds = seeds(name);
                let mut data = seeds[which % seeds.len()].clone();
                let place = place % data.len();
                data.splice(place..data.len().min(place + length), damage.bytes());
                prop_assert!(target(&data), "{}", name);
            }
        }
    }
}
