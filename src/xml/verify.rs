//! Checks an enveloped signature in the one narrow shape that leaves no room for wrapping.

use super::algorithm::{ENVELOPED, EXCLUSIVE_C14N};
use super::{DSIG, Node, Trust};
use crate::base::problem::{Code, Problem, Result};
use crate::base::text::from_base64;

/// Succeeds only if `root`, whole, is signed by a trusted key. Callers then read from `root` and nowhere else.
pub fn verify_enveloped(root: Node<'_>, trust: Trust<'_>) -> Result<()> {
    check(root, trust).map_err(|problem| refused(problem.cause))
}

fn check(root: Node<'_>, trust: Trust<'_>) -> Result<()> {
    let signature = root.required(DSIG, "Signature")?;
    let signed_info = signature.required(DSIG, "SignedInfo")?;
    let reference = signed_info.required(DSIG, "Reference")?;

    let id = root
        .attribute("ID")
        .filter(|id| !id.is_empty())
        .ok_or_else(|| refused("the signed element has no ID"))?;
    if reference
        .attribute("URI")
        .and_then(|uri| uri.strip_prefix('#'))
        != Some(id)
    {
        return Err(refused(
            "the signature refers to something other than the root element",
        ));
    }
    if root.descendants().any(|node| {
        ["ID", "Id", "id"]
            .iter()
            .any(|name| node.attribute(name) == Some(id))
    }) {
        return Err(refused("the root element's ID appears twice"));
    }
    let transforms: Vec<Node<'_>> = reference.required(DSIG, "Transforms")?.elements().collect();
    let content_prefixes = match transforms.as_slice() {
        [first, second] if algorithm(*first) == ENVELOPED => inclusive_prefixes(*second)?,
        _ => {
            return Err(refused(
                "the transforms must be enveloped-signature, then exclusive C14N",
            ));
        }
    };

    // The signature first: it covers little, so a forgery is turned away before the whole document is digested.
    let prefixes = inclusive_prefixes(signed_info.required(DSIG, "CanonicalizationMethod")?)?;
    let method = algorithm(signed_info.required(DSIG, "SignatureMethod")?);
    trust.verify(
        method,
        &signed_info.canonical(None, &prefixes)?,
        &binary(signature, "SignatureValue")?,
    )?;

    let hash = trust.digest(algorithm(reference.required(DSIG, "DigestMethod")?))?;
    let digest = openssl::hash::hash(hash, &root.canonical(Some(signature), &content_prefixes)?)?;
    match *digest == *binary(reference, "DigestValue")? {
        true => Ok(()),
        false => Err(refused("the content was changed after it was signed")),
    }
}

fn inclusive_prefixes(method: Node<'_>) -> Result<Vec<&str>> {
    const MOST: usize = 32;
    if algorithm(method) != EXCLUSIVE_C14N {
        return Err(refused(format!(
            "{:?} is not exclusive C14N",
            algorithm(method)
        )));
    }
    let list = method
        .child(EXCLUSIVE_C14N, "InclusiveNamespaces")?
        .and_then(|node| node.attribute("PrefixList"));
    let prefixes: Vec<&str> = list.unwrap_or_default().split_ascii_whitespace().collect();
    (prefixes.len() <= MOST)
        .then_some(prefixes)
        .ok_or_else(|| refused("PrefixList is too long"))
}

fn algorithm(node: Node<'_>) -> &str {
    node.attribute("Algorithm").unwrap_or_default()
}

fn binary(parent: Node<'_>, name: &'static str) -> Result<Vec<u8>> {
    from_base64(&parent.required(DSIG, name)?.text())
        .ok_or_else(|| refused(format!("{name} is not base64")))
}

fn refused(cause: impl Into<String>) -> Problem {
    Code::BadSignature.because(cause)
}
