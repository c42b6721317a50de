"""The values that users give: parameters, schedules and states, matched to groups by label."""
