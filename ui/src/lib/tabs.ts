/** The tabs of the screens that have them, with their names. */

export const AI_TABS = [
  ["approvals", "Approvals"],
  ["rules", "Rules"],
  ["tools", "AI tools"],
  ["bridge", "Built-in agent"],
  ["audit", "Audit log"],
] as const;

export const SETTINGS_TABS = [
  ["profile", "Profile"],
  ["hubs", "Hubs"],
  ["keys", "Keys and backup"],
  ["allowlist", "Allowlist"],
  ["app", "App"],
  ["advanced", "Advanced"],
] as const;
