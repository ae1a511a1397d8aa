import { mount } from "svelte";
import "../app.css";
import "./device.css";
import Device from "./Device.svelte";

// Inside another site's frame, a tap could be meant for something else.
if (window.top === window) mount(Device, { target: document.body });
