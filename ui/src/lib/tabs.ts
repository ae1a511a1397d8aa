/** The tabs of the screens that have them, with their names. */

export const AI_TABS = [
  ["chat", "Conversation"],
  ["approvals", "Approvals"],
  ["rules", "Rules"],
  ["tools", "Connect"],
  ["bridge", "Built-in AI"],
  ["audit", "Audit log"],
] as const;

export const SETTINGS_TABS = [
  ["profile", "Profile"],
  ["hubs", "Hubs"],
  ["keys", "Keys and backup"],
  ["devices", "Devices"],
  ["storage", "Storage"],
  ["allowlist", "Allowlist"],
  ["app", "App"],
  ["advanced", "Advanced"],
] as const;
