import { z } from 'zod';

/** Names go into topics and file names unescaped, so they hold nothing that either gives meaning to. */
export const NAME = /^[a-z0-9][a-z0-9_-]{0,31}$/;

export const NAME_RULE = 'a name has 1 to 32 of a-z, 0-9, "_" and "-", and starts with a letter or digit';

export const nameSchema = z.string().regex(NAME, NAME_RULE);
