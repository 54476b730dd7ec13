//! Later migrations replace earlier functions, so one file shows the schema as it now is.

use super::*;

const FILE: &str = "docs/schema.sql";
const HEADING: &str =
    "-- The schema after every migration. It is generated: see architecture.md.\n\n";

#[tokio::test]
#[ignore = "needs Debian's postgresql"]
async fn the_schema_file_is_what_the_migrations_make() {
    let (site, _postgres) = on_debians_postgres(Site::embedded().await).await;
    let _node = site.start().await;

    let dumped = dump(&site, &["--schema-only", "--exclude-table=_sqlx_migrations"]).await;
    let (_settings, objects) = dumped.split_at(dumped.find("CREATE ").unwrap());
    let schema = format!("{HEADING}{objects}");

    if is_regenerating() {
        std::fs::write(project(FILE), &schema).unwrap();
    }
    let committed = std::fs::read_to_string(project(FILE)).unwrap();
    assert!(committed == schema, "{FILE} is out of date: run this test with REGENERATE=1");
}
