use super::{GroupNames, RuleSet, Translation};
use crate::person::Sid;

/// Short forms, so that a rule fits on a line.
const SHORT_FORMS: [(&str, &str); 10] = [
    (
        "$me",
        r#"c:[Type == "$win/windowsaccountname", Issuer == "AD AUTHORITY"]"#,
    ),
    ("$ldap", r#"store = "Active Directory", param = c.Value"#),
    (
        "$teacher",
        r#"[Type == "$win/groupsid", Value == "S-1-5-21-1-2-3-1100"]"#,
    ),
    (
        "$permit",
        r#"Type = "http://schemas.microsoft.com/authorization/claims/permit", Value = "true""#,
    ),
    (
        "$deny",
        r#"Type = "http://schemas.microsoft.com/authorization/claims/deny", Value = "true""#,
    ),
    (
        "$mfa",
        r#"Type = "$win/authenticationmethod", Value = "http://schemas.microsoft.com/claims/multipleauthn""#,
    ),
    ("$name", r#""$id/claims/nameidentifier""#),
    ("$upn", r#"c:[Type == "$id/claims/upn"]"#),
    (
        "$win",
        "http://schemas.microsoft.com/ws/2008/06/identity/claims",
    ),
    ("$id", "http://schemas.xmlsoap.org/ws/2005/05/identity"),
];
const GROUPS: &str = r#"$me => add($ldap, types = ("g"), query = ";tokenGroups;{0}");"#;

fn translated(rules: &str) -> Translation {
    let text = SHORT_FORMS
        .iter()
        .fold(rules.to_owned(), |text, (short, long)| {
            text.replace(short, long)
        });
    let names = GroupNames {
        by_sid: [(
            Sid::parse("S-1-5-21-1-2-3-1100").unwrap(),
            Ok("Teachers".into()),
        )]
        .into(),
        domain: Some("SCHOOL".into()),
    };
    RuleSet::read(&text).unwrap().translate(&names)
}

/// `settings` leaves out the `name_format` that goes with any attributes.
fn assert_becomes(rules: &str, settings: &str) {
    let mut translation = translated(rules);
    translation.settings.remove("name_format");
    assert!(
        translation
            .outcomes
            .iter()
            .all(|outcome| outcome.not_understood.is_empty()),
        "{:?}",
        translation.outcomes
    );
    assert_eq!(translation.settings, settings.parse().unwrap(), "{rules}");
}

#[test]
fn chains_that_end_in_a_name_id() {
    let unspecified =
        "name_id_format = 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified'\nattributes = {}";
    assert_becomes(
        r#"$me => issue($ldap, types = ($name), query = ";sAMAccountName;{0}");"#,
        &format!("name_id = 'username'\n{unspecified}"),
    );
    assert_becomes(
        "$me => issue(Type = $name, Value = c.Value);",
        &format!("name_id = 'SCHOOL\\{{username}}'\n{unspecified}"),
    );
    assert_becomes(
        r#"$me => add($ldap, types = ("a", "b"), query = ";employeeID,sn;{0}");
           a:[Type == "a"] && b:[Type == "b"] => issue(Type = $name, Value = "{" + a.Value + "." + b.Value);"#,
        &format!("name_id = '{{{{{{employeeID}}.{{sn}}'\n{unspecified}"),
    );
    let transient = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
    assert_becomes(
        &format!(
            r#"$me => add(store = "_OpaqueIdStore", types = ("t"), query = "{{0}};{{1}}", param = "useEntropy", param = c.Value);
           c:[Type == "t"] => issue(Type = $name, Value = c.Value, Properties["$id/claimproperties/format"] = "{transient}");"#
        ),
        &format!("name_id = 'transient'\nname_id_format = '{transient}'\nattributes = {{}}"),
    );
}

#[test]
fn groups_are_filtered_and_mapped() {
    let filtered = |test: &str| {
        format!(r#"{GROUPS} c:[Type == "g", Value {test}] => issue(Type = "r", Value = c.Value);"#)
    };
    for (test, pattern) in [
        (r#"=~ "(?i)^AWS-""#, "AWS-*"),
        (r#"=~ "^a\.b.+c$""#, "a.b*c"),
        (r#"=~ "art""#, "*art*"),
        (r#"== "Art""#, "Art"),
    ] {
        assert_becomes(
            &filtered(test),
            &format!("attributes.r.groups = ['{pattern}']"),
        );
    }
    for test in [
        r#"=~ "^(a|b)""#,
        r#"=~ "a.c""#,
        r#"=~ "\d""#,
        r#"!= "Art""#,
        r#"!~ "Art""#,
        r#"== "A*""#,
    ] {
        assert!(translated(&filtered(test)).settings.is_empty(), "{test}");
    }
    assert_becomes(
        &format!(
            r#"{GROUPS} c:[Type == "g", Value == "Office"] => issue(Type = "r", Value = "clerk");
           c:$teacher => issue(Type = "r", Value = "staff"); exists($teacher) => issue(Type = "r", Value = "member");
           => issue(Type = "school", Value = "42");"#
        ),
        "attributes = { r.groups = { Office = ['clerk'], Teachers = ['staff', 'member'] }, school.value = ['42'] }",
    );
}

#[test]
fn access_rules() {
    assert_becomes("c:$teacher => issue($permit);", "allow = ['Teachers']");
    assert_becomes("c:$teacher => issue($permit); => issue($permit);", "");
    assert_becomes("c:[] => issue($mfa);", "second_factor = true");
    assert_becomes(
        r#"c:[Type == "http://schemas.microsoft.com/ws/2012/01/insidecorporatenetwork", Value == "false"] => issue($mfa);"#,
        "second_factor = 'outside'",
    );
}

#[test]
fn whatever_may_keep_people_out_and_is_not_understood_disables_the_app() {
    for rule in [
        "c:$teacher => issue($deny);",
        "NOT EXISTS($teacher) => issue($deny);",
        "NOT EXISTS($teacher) => issue($permit);",
        r#"c:$teacher && d:[Type == "ip"] => issue($permit);"#,
        r#"c:[Type == "$win/groupsid", Value =~ "-1100$"] => issue($permit);"#,
        r#"c:[Type == "$win/groupsid"] => issue($permit);"#,
        r#"c:[Type == "$id/claims/upn", Value =~ "@staff$"] => issue($permit);"#,
        r#"c:[Type == "$win/windowsaccountname", Value == "SCHOOL\head"] => issue($permit);"#,
        r#"c:[Value == "x"] => issue($permit);"#,
        "=> add($permit);",
        "c:$teacher => issue($mfa);",
        "c:$teacher => issue($permit",
        "exists($teacher) && $upn => issue(Type = $name, Value = c.Value);",
        r#"$me => issue($ldap, types = ("http://schemas.microsoft.com/authorization/claims/permit"), query = ";info;{0}");"#,
        r#"c:$teacher => issue(Type = " http://schemas.microsoft.com/authorization /claims/deny", Value = "true");"#,
        "AccessControlPolicyName : Permit specific group;",
    ] {
        let translation = translated(&format!("=> issue($permit); {rule}"));
        assert_eq!(
            translation.settings.get("enabled"),
            Some(&false.into()),
            "{rule}"
        );
    }
}

#[test]
fn a_condition_is_never_dropped_to_make_a_rule_fit() {
    for rule in [
        r#"c:[Type == "$id/claims/upn", Value =~ "@staff$"] => issue(claim = c);"#,
        r#"$upn && d:$teacher => issue(claim = c);"#,
        r#"$upn && d:$teacher => issue(Type = "u", Value = c.Value);"#,
        r#"c:[Type == "$id/claims/upn", Issuer == "urn:partner"] => issue(claim = c);"#,
        r#"$upn => issue(Type = "u", Value = RegExReplace(c.Value, "@.*", ""));"#,
        r#"c:[Type == "never made"] => issue(Type = "admin", Value = "yes");"#,
        r#"c:$teacher => issue($ldap, types = ("m"), query = ";mail;{0}");"#,
        r#"$me => issue($ldap, types = ("m"), query = "manager={0};mail;{0}");"#,
        r#"$me => issue($ldap, types = ("m", "n"), query = ";mail;{0}");"#,
        r#"$me => issue($ldap, types = ("m"), query = ";tokenGroups(SID);{0}");"#,
        r#"$me => issue(store = "SQL", types = ("m"), query = "SELECT 1", param = c.Value);"#,
        r#"=> issue(Type = $name, Value = "everyone");"#,
    ] {
        let Translation {
            settings, outcomes, ..
        } = translated(rule);
        assert!(
            settings.is_empty() && !outcomes[0].not_understood.is_empty(),
            "{rule}: {settings}"
        );
    }
}

#[test]
fn a_second_source_for_one_name_is_listed_and_changes_nothing() {
    let Translation {
        settings, outcomes, ..
    } = translated(
        r#"$upn => issue(Type = "a", Value = c.Value); c:$teacher => issue(Type = "a", Value = "x");"#,
    );
    assert_eq!(
        settings,
        "name_format = 'unspecified'\nattributes.a = 'upn'"
            .parse()
            .unwrap()
    );
    assert!(outcomes[1].not_understood[0].contains("another source"));
}

#[test]
fn a_rule_that_would_give_a_faulty_setting_is_left_out_alone() {
    let sound = r#"$upn => issue(Type = "a", Value = c.Value);"#;
    for odd in [
        "=> issue(Type = \"b\", Value = \"1\", Properties[\"$id/claimproperties/displayname\"] = \"a\u{1}b\");",
        r#"$upn => issue(Type = $name, Value = c.Value, Properties["$id/claimproperties/format"] = "mail");"#,
        r#"$upn => issue(Type = $name, Value = c.Value, Properties["$id/claimproperties/format"] = "");"#,
    ] {
        let Translation {
            settings, outcomes, ..
        } = translated(&format!("{sound} {odd}"));
        assert_eq!(settings, translated(sound).settings, "{odd}");
        assert!(
            outcomes[1].not_understood[0].contains("faulty setting"),
            "{odd}"
        );
    }
}

#[test]
fn a_permit_for_a_group_that_no_setting_can_name_switches_the_app_off() {
    let rules = format!("{GROUPS} c:[Type == \"g\", Value == \"a\u{1}b\"] => issue($permit);");
    assert_eq!(
        translated(&rules).settings,
        "enabled = false".parse().unwrap()
    );
}
