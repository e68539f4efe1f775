// `annal serve`, for as long as the `annal dev` that started it lives, however that ends. Its data goes with it.
import { rmSync } from 'node:fs';
import '../main';

const { ANNAL_DATA_DIR: dataFolder } = process.env;

process.on('disconnect', () => process.exit());
process.on('exit', () => dataFolder && rmSync(dataFolder, { recursive: true, force: true, maxRetries: 3 }));
