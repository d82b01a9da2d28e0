//! Enveloped XML signatures, as SAML core 5.4 profiles them.

use super::algorithm::{ENVELOPED, EXCLUSIVE_C14N, RSA_SHA256, SHA256, sign_bytes};
use super::{DSIG, Document, Element};
use crate::base::problem::{Code, Result};
use crate::base::text::base64;
use crate::crypto::certificate::SigningKey;

/// Signs an element that declares its own namespaces. The signature follows the first child, SAML's Issuer.
/// `value_prefixes` are those used only inside attribute values, which exclusive C14N would otherwise leave unsigned.
pub fn sign(mut element: Element, key: &SigningKey, value_prefixes: &[&str]) -> Result<Element> {
    let id = element
        .id()
        .ok_or_else(|| Code::Internal.because("an element to be signed has no ID"))?;
    let method = |name, algorithm: &str| Element::new(name).attribute("Algorithm", algorithm);
    let inclusive = (!value_prefixes.is_empty()).then(|| {
        Element::new("ec:InclusiveNamespaces")
            .attribute("xmlns:ec", EXCLUSIVE_C14N)
            .attribute("PrefixList", value_prefixes.join(" "))
    });
    let transforms = [
        method("ds:Transform", ENVELOPED),
        method("ds:Transform", EXCLUSIVE_C14N).children(inclusive),
    ];
    let reference = Element::new("ds:Reference")
        .attribute("URI", format!("#{id}"))
        .child(Element::new("ds:Transforms").children(transforms))
        .child(method("ds:DigestMethod", SHA256))
        .child(
            Element::new("ds:DigestValue").text(base64(openssl::sha::sha256(&canonical(
                &element,
                value_prefixes,
            )?))),
        );
    let signed_info = Element::new("ds:SignedInfo")
        .child(method("ds:CanonicalizationMethod", EXCLUSIVE_C14N))
        .child(method("ds:SignatureMethod", RSA_SHA256))
        .child(reference);
    let value = sign_bytes(
        key,
        &canonical(&signed_info.clone().attribute("xmlns:ds", DSIG), &[])?,
    )?;
    let signature = Element::new("ds:Signature")
        .attribute("xmlns:ds", DSIG)
        .child(signed_info)
        .child(Element::new("ds:SignatureValue").text(base64(value)))
        .child(key_info(&key.certificate_base64));
    element.insert_after_first_child(signature);
    Ok(element)
}

pub fn key_info(certificate_base64: &str) -> Element {
    let certificate = Element::new("ds:X509Certificate").text(certificate_base64);
    Element::new("ds:KeyInfo").child(Element::new("ds:X509Data").child(certificate))
}

fn canonical(element: &Element, inclusive_prefixes: &[&str]) -> Result<Vec<u8>> {
    Document::parse_own(&element.to_xml()?)?.canonical(inclusive_prefixes)
}
