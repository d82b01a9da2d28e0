//! Numbered migrations. A released one is never edited.

const MIGRATIONS: &[&str] = &[
    include_str!("../../migrations/0001_sign_ins.sql"),
    include_str!("../../migrations/0002_saml_apps.sql"),
    include_str!("../../migrations/0003_second_factors.sql"),
    include_str!("../../migrations/0004_console_apps.sql"),
];

pub(super) const CREATE_VERSIONS: &str =
    "CREATE TABLE IF NOT EXISTS schema_versions (version BIGINT PRIMARY KEY)";
pub(super) const READ_VERSION: &str = "SELECT COALESCE(MAX(version), 0) FROM schema_versions";

/// The SQL that brings a database at `version` up to date.
pub(super) fn script(version: i64, serial: &str) -> Result<String, String> {
    let pending = usize::try_from(version)
        .ok()
        .and_then(|done| MIGRATIONS.get(done..))
        .ok_or_else(|| format!("a newer Hallpass wrote it (format {version}); upgrade this one"))?;
    let step = |(sql, number): (&&str, i64)| {
        format!(
            "{}\nINSERT INTO schema_versions VALUES ({number});\n",
            sql.replace("{serial}", serial)
        )
    };
    Ok(pending.iter().zip(version + 1..).map(step).collect())
}
