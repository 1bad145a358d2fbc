//! Plans and agents that format 1 wrote.

use purser_tests::cards::{AGENTS, PLANS, plan_offer};

use super::*;

/// The ids of the table's records of one kind.
async fn stored(world: &World, kind: &str) -> BTreeSet<String> {
    let items = world.table().scan().await;
    let keys = items.iter().filter_map(|item| item["pk"].text("S").split_once('#'));
    keys.filter(|(found, _)| *found == kind).map(|(_, id)| id.to_owned()).collect()
}

#[tokio::test]
async fn older_plans_and_agents_are_listed_behind_newer_ones() {
    let (world, service, names) = migrated("1").await;
    service.set_clock(&after(END + 1)).await;
    let seller = service.with_key(names.text("seller_key"));
    let old_agent = format!("{AGENTS}/{}", stored(&world, "agent").await.first().unwrap());
    let profile = json!({"metadataAttributes": {"name": "Sibyl", "description": "Foretells"}});
    let both = json!({"agent": profile, "plan": plan_offer(700, 10)});
    let new = seller.post(&format!("{AGENTS}/plans"), both).await.expect(201)["data"].take();
    let pair = format!("{old_agent}/plan/{}", new.text("planId"));
    seller.call("PUT", &old_agent, profile).await.expect(200);
    act(&seller, &pair).await.expect(200);
    service.get(&format!("{old_agent}/plans")).await.expect(200).has(json!({"total": 2}));

    for (path, kind, newest) in [(PLANS, "plan", "planId"), (AGENTS, "agent", "agentId")] {
        let page = seller.get(path).await.expect(200);
        let listed = column(page.items(&format!("{kind}s")), "id");
        assert_eq!((listed[0], page.whole("total")), (new.text(newest), 5));
        assert_eq!(stored(&world, kind).await, listed.into_iter().map(str::to_owned).collect());
    }
    seller.delete(&pair).await.expect(200);
    assert_clean(&world).await;
}
